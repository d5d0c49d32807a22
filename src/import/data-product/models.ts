/** The models of a data product. */
import { parseSchemaFile } from '../../definition/read/schema-file.js';
import type { WrittenColumn } from '../../definition/schema/columns.js';
import type { WrittenModel } from '../../definition/schema/contract.js';
import type { WrittenConstraint } from '../../definition/schema/rules.js';
import type { OutputDefinition } from '../../definition/schema/table.js';
import type { WrittenStorage } from '../../definition/schema/write.js';
import { toName, type Conversion } from '../conversion.js';
import type { Settings } from '../settings.js';

type Protection = NonNullable<WrittenModel['protect']>[string];

const UNITS = { seconds: 's', minutes: 'm', hours: 'h', days: 'd', weeks: 'w' };
const COMPRESSIONS = { snappy: 'snappy', gzip: 'gzip', brotli: 'brotli', lz4: 'lz4', uncompressed: 'none' } as const;
const NUMERIC = /^(smallint|int|bigint|float|double|decimal)/;

function constraintOf(place: Settings): WrittenConstraint | undefined {
  const type = place.at('type').oneOf({
    ...{ not_null: 'not_null', unique: 'unique', regexp: 'regexp' },
    ...{ past: 'past', future: 'future', freshness: 'freshness' },
  } as const);
  if (type === undefined || type === 'not_null' || type === 'unique') return type;
  const options = place.at('options');
  if (type === 'regexp') return { type, pattern: options.at('value').text() ?? '' };
  const amount = options.at('threshold').integer() ?? 0;
  const threshold = `${amount}${options.at('time_unit').oneOf(UNITS) ?? 'm'}`;
  if (type === 'freshness') return { type, threshold, groupBy: options.at('group_by').texts() };
  return amount > 0 ? { type, threshold } : type;
}

function scalarsOf(place: Settings): Record<string, string | number | boolean> {
  return Object.fromEntries(place.leaves().map(([key, leaf]) => [key, leaf.scalar() ?? '']));
}

function extraColumnsOf(model: Settings, ancestors: readonly Settings[]): WrittenModel['extraColumns'] {
  const strict = model.at('validation').oneOf({ strict: true, lazy: false });
  const raze = model.at('xtra_columns').oneOf({ raze: true, ignore: false });
  if (raze) return 'drop';
  if (strict) return 'refuse';
  // The processor does not inherit these two keys, so an ancestor's setting has to be undone.
  return ancestors.some((one) => one.at('validation', 'xtra_columns').exists) ? 'keep' : undefined;
}

/** Converts every model of a product at once, and then gives each table its model's keys. */
export class Models {
  private readonly byName = new Map<string, Settings>();
  private readonly renames = new Map<string, Record<string, string>>();
  /** What makes the tables of a model fail until it is filled in. */
  private readonly unfinished = new Map<string, string[]>();
  private readonly written = new Set<string>();

  constructor(
    private readonly conversion: Conversion,
    models: Settings,
    private readonly defaults: Settings,
  ) {
    for (const model of models.items()) this.byName.set(toName(model.at('id').text() ?? 'model'), model);
    for (const [name, model] of this.byName) conversion.definition.models[name] = this.model(name, model);
  }

  /** Whether the product defines a model of this name. */
  has(name: string): boolean {
    return this.byName.has(name);
  }

  /** The keys of a table that has this model. */
  output(name: string): OutputDefinition {
    const model = this.byName.get(name);
    if (!model) return {};
    this.written.add(name);
    const lineage = this.lineage(name);
    return {
      model: name,
      filters: lineage.flatMap((one) => this.unfinished.get(one) ?? []).map((sql) => `${sql} is null`),
      rename: Object.fromEntries(lineage.flatMap((one) => Object.entries(this.renames.get(one) ?? {}))),
      storage: { ...this.storage(model.at('storage').over(this.defaults)), ...this.tags(model) },
    };
  }

  /** Lists the storage settings of the models that no task writes. */
  finish(): void {
    const message = 'No task writes this model. Storage settings and tags belong to the table that does.';
    for (const [name, model] of this.byName)
      if (!this.written.has(name)) model.noteEach('review', { 'storage tags access': message });
  }

  /** The oldest ancestor comes first. */
  private lineage(name: string): string[] {
    const names = new Set([name]);
    for (const one of names) {
      const parent = this.byName.get(one)?.at('extends').text();
      if (parent !== undefined) names.add(toName(parent));
    }
    return [...names].reverse();
  }

  private model(name: string, model: Settings): WrittenModel {
    const ancestors = this.lineage(name)
      .slice(0, -1)
      .flatMap((one) => this.byName.get(one) ?? []);
    const columns: NonNullable<WrittenModel['columns']> = {};
    const protect: Record<string, Protection> = {};
    for (const column of model.at('columns').items()) {
      const id = column.at('id').text() ?? '';
      const earlier = ancestors.flatMap((one) => one.at('columns').items()).filter((one) => one.at('id').value === id);
      const protection = this.protection(name, id, column);
      const written = this.column(column, protection, earlier);
      if (protection) protect[id] = protection;
      else if (earlier.some((one) => one.at('transform').exists))
        column
          .at('id')
          .note('review', "The column keeps its parent's protection. To undo that, do not extend the parent.");
      const onlyType = !written.description && !written.constraints?.length;
      // Listing a column again takes its parent's constraints away, so it is listed even with nothing to say.
      columns[id] =
        (onlyType ? (written.type ?? this.typeOf(earlier.findLast((one) => one.at('type').exists))) : undefined) ??
        written;
    }
    const parent = model.at('extends').text();
    return {
      extends: parent && toName(parent),
      description: model.at('description').text(),
      version: model.at('version').text(),
      metadata: { name: model.at('name').text(), ...scalarsOf(model.at('meta')) } as WrittenModel['metadata'],
      extraColumns: extraColumnsOf(model, ancestors),
      columns,
      protect,
    };
  }

  private typeOf(column: Settings | undefined): string | undefined {
    const type = column?.at('type').text();
    try {
      return type && parseSchemaFile('', `c ${type}`)[0]?.type;
    } catch {
      // Validation then names the type and its line.
      return type;
    }
  }

  private column(column: Settings, protection: Protection | undefined, earlier: readonly Settings[]): WrittenColumn {
    let type = this.typeOf(column);
    // There the type is that of the labels, and here that of the numbers from which they are made.
    if (typeof protection === 'object' && protection.type === 'bucketize' && !NUMERIC.test(type ?? '')) {
      type = earlier.map((one) => this.typeOf(one)).findLast((one) => NUMERIC.test(one ?? '')) ?? 'double';
      column.at('type').unused(`The column is declared as the ${type} from which its labels are made.`);
    }
    const constraints = column
      .at('constraints')
      .items()
      .flatMap((one) => constraintOf(one) ?? []);
    if (protection && constraints.length > 0)
      column.at('constraints').note('review', 'Converted, but they are checked before the column is transformed.');
    column.noteEach('unneeded', { source: 'The processor does not use it either.' });
    const description = [column.at('name').text(), column.at('description').text()].filter(Boolean).join(': ');
    return { type, description: description || undefined, constraints };
  }

  private protection(model: string, id: string, column: Settings): Protection | undefined {
    const { conversion } = this;
    const found: Protection[] = [];
    const unfinished = (place: Settings, message: string): void =>
      void this.unfinished.set(model, [...(this.unfinished.get(model) ?? []), conversion.unfinished(place, message)]);
    for (const transform of column.at('transform').items()) {
      const [type, options] = [transform.at('type').text(), transform.at('options')];
      if (type === 'skip') found.push('drop');
      else if (type === 'bucketize') found.push({ type, buckets: scalarsOf(options.at('buckets')) });
      else if (type === 'rename_column')
        this.renames.set(model, { ...this.renames.get(model), [id]: options.at('name').text() ?? id });
      else if (type === 'anonymize' || type === 'encrypt') {
        options.at('key').take();
        conversion.definition.keys.main ??= conversion.secret(options.at('key'), `${conversion.name}_key`);
        const message =
          'It became a keyed hash, whose values differ from the old ones. To be able to decrypt, use encrypt.';
        transform.note('review', message);
        found.push('hash');
      } else unfinished(transform, `This transform of ${id} is not known. Write it under transformations.`);
    }
    if (found.length > 1 && !found.includes('drop'))
      unfinished(column.at('transform'), `${id} has several transforms, of which only the last became its protection.`);
    return found.includes('drop') ? 'drop' : found.at(-1);
  }

  private tags(model: Settings): WrittenStorage {
    return { tags: scalarsOf(model.at('tags')), access: scalarsOf(model.at('access')) };
  }

  private storage(storage: Settings): WrittenStorage {
    const options = storage.at('options');
    storage.at('type').oneOf({ lake: true });
    const format = storage.at('format', 'options.stored_as');
    if (format.exists && !format.oneOf({ parquet: true }))
      format.note('review', 'The table is kept as Parquet. To deliver CSV, add a sink.');
    storage.noteEach('review', {
      location: 'The table is kept in the lake, apart from the old files. To keep it elsewhere, set storage.location.',
    });
    options.noteEach('unneeded', {
      skip_first_row: 'Parquet has no header.',
      coalesce: 'A partition is one file, unless storage.fileSize splits it.',
    });
    const size = /^(\d+)([KMG])B?$/i.exec(String(options.at('bucketed_at').value));
    if (size) options.at('bucketed_at').take();
    return {
      partitionBy: options.at('partition_by').texts(),
      compression: options.at('compression').oneOf(COMPRESSIONS),
      fileSize: size ? `${size[1]}${size[2]?.toUpperCase()}B` : undefined,
    };
  }
}
