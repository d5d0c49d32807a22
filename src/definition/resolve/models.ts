/** A table's contract is made of layers: its model's ancestors, its model, and what it says itself. */
import { suggest } from '../../common/words.js';
import { sameName } from '../../model/column-type.js';
import type { ExtraColumns } from '../../model/contract.js';
import type { Site } from '../problems.js';
import type { WrittenPipeline } from '../read/written-pipeline.js';
import type { WrittenModel } from '../schema/contract.js';

export interface Layer {
  readonly written: WrittenModel;
  readonly site: Site;
}

/** Something named, with the place where it was last written. */
export interface Entry<T> {
  readonly name: string;
  readonly written: T;
  readonly site: Site;
}

/** Lists a model and its ancestors, the oldest first. `site` is where the model is named. */
export function modelLayers(name: string | undefined, site: Site, pipeline: WrittenPipeline): Layer[] {
  const models = pipeline.definition.models ?? {};
  const layers: Layer[] = [];
  while (name !== undefined) {
    const written: WrittenModel | undefined = Object.hasOwn(models, name) ? models[name] : undefined;
    if (!written) {
      if (pipeline.isIntact(['models', name]))
        site.report(`There is no model "${name}".`, suggest(name, Object.keys(models)));
      break;
    }
    if (layers.some((layer) => layer.written === written)) {
      site.report('These models extend each other in a cycle.', 'Remove one extends.');
      break;
    }
    layers.unshift({ written, site: pipeline.root.at('models', name) });
    [name, site] = [written.extends, pipeline.root.at('models', name, 'extends')];
  }
  return layers;
}

/** What a later layer names again takes the place of the earlier one. */
export function overlay<T>(
  layers: readonly Layer[],
  entriesOf: (layer: Layer) => Entry<T>[],
  combine: (before: T, after: T) => T = (_, after) => after,
): Entry<T>[] {
  const all: Entry<T>[] = [];
  for (const layer of layers) {
    const own = entriesOf(layer);
    for (const [i, entry] of own.entries()) {
      if (own.slice(0, i).some(({ name }) => sameName(name, entry.name)))
        entry.site.report('Another one has this name, in this or another case.', 'Name each once.');
      const at = all.findIndex(({ name }) => sameName(name, entry.name));
      if (at < 0) all.push(entry);
      else all[at] = { ...entry, written: combine((all[at] as Entry<T>).written, entry.written) };
    }
  }
  return all;
}

/** Lists the entries of a record, each with its own place in the definition. */
export function entries<T>(record: Readonly<Record<string, T>> | undefined, site: Site): Entry<T>[] {
  return Object.entries(record ?? {}).map(([name, written]) => ({ name, written, site: site.at(name) }));
}

/** The value of a key in the last layer that sets it. */
export function lastSet<K extends keyof WrittenModel>(layers: readonly Layer[], key: K): WrittenModel[K] {
  return layers.findLast(({ written }) => written[key] !== undefined)?.written[key];
}

/** What happens to undeclared columns, by the last layer that sets `extraColumns` or `validation`. */
export function extraColumnsOf(layers: readonly Layer[]): ExtraColumns {
  const last = layers.findLast(({ written }) => written.extraColumns ?? written.validation);
  if (!last) return 'keep';
  const { extraColumns, validation } = last.written;
  if (validation === 'strict' && extraColumns === 'keep')
    last.site.at('extraColumns').report('Strict validation allows no extra column.', 'Write drop, or remove this.');
  const found = extraColumns ?? (validation === 'strict' ? 'refuse' : 'keep');
  if (found !== 'keep' && !layers.some(({ written }) => written.columns ?? ('read' in written && written.read)))
    last.site.report('No column is declared, so every one would be extra.', 'Declare the columns.');
  return found;
}
