/** Expands `streams` into ordinary tables, one for each stream and layer, so that nothing after this knows of layers. */
import { suggest } from '../../common/words.js';
import type { Path, Site } from '../problems.js';
import type { WrittenStep } from '../schema/code.js';
import { shared } from '../schema/job.js';
import type { PipelineDefinition } from '../schema/pipeline.js';
import type { WrittenStream } from '../schema/streams.js';
import type { TableDefinition } from '../schema/table.js';

const LAYERS = ['raw', 'base', 'access', 'abts'];

/** These hold for every table of a chain. The other keys say how its first layer is loaded. */
const THROUGHOUT = [...Object.keys(shared), 'dated', 'schedule', 'infoDate', 'overdueAfter', 'readers', 'owner'];

function stepsOf({ sql, typescript, python, steps }: TableDefinition): WrittenStep[] | undefined {
  const single = Object.entries({ sql, typescript, python }).filter(([, value]) => value !== undefined);
  return steps ?? (single.length > 0 ? [Object.fromEntries(single)] : undefined);
}

function withoutCode(written: TableDefinition): TableDefinition {
  const code = ['sql', 'typescript', 'python', 'steps', 'options'];
  return Object.fromEntries(Object.entries(written).filter(([key]) => !code.includes(key)));
}

function combine(common: WrittenStream, own: WrittenStream): WrittenStream {
  const layers = Object.keys({ ...common.overrides, ...own.overrides });
  return {
    ...layOver(common, own),
    overrides: Object.fromEntries(
      layers.map((layer) => [layer, layOver(common.overrides?.[layer], own.overrides?.[layer])]),
    ),
  };
}

/** Options are merged key by key. Anything else, code included, is replaced as a whole. */
function layOver<T extends TableDefinition>(under?: T, over?: T): T {
  const steps = stepsOf(over ?? {}) ?? stepsOf(under ?? {});
  const options = (under?.options ?? over?.options) && { options: { ...under?.options, ...over?.options } };
  return { ...withoutCode({ ...under, ...over }), ...(steps && { steps }), ...options } as T;
}

function chainOf(
  source: string,
  stream: string,
  written: WrittenStream,
  layers: readonly string[],
  site: Site,
): [string, TableDefinition][] {
  const { upTo, before = [], after = [], overrides = {}, steps: hop = [], options, tags = [], ...keys } = written;
  for (const layer of [...Object.keys(overrides), ...(upTo === undefined ? [] : [upTo])].filter(
    (one) => !layers.includes(one),
  ))
    site.report(`There is no layer "${layer}".`, suggest(layer, layers));
  const chain = layers.slice(0, layers.indexOf(upTo ?? '') + 1 || undefined);
  const nameOf = (layer: string): string => `${layer}_${source}_${stream}`;
  const filled = (value: unknown): unknown =>
    typeof value === 'string' ? value.replaceAll('{stream}', stream).replaceAll('{source}', source) : value;

  return chain.map((layer, i) => {
    const from = chain[i - 1];
    const given = Object.entries({ source, ...keys }).filter(([key]) => from === undefined || THROUGHOUT.includes(key));
    const override = overrides[layer] ?? {};
    const steps = [
      ...(from === undefined ? before : [{ sql: `from ${nameOf(from)}` }]),
      ...(override.steps ?? (from === undefined ? [] : hop)),
      ...(i === chain.length - 1 ? after : []),
    ];
    const hasCode = steps.some((step) => step.sql === undefined);
    const table: TableDefinition = {
      ...Object.fromEntries(given.map(([key, value]) => [key, filled(value)])),
      ...override,
      ...(steps.length > 0 && { steps }),
      ...(hasCode && (options ?? override.options) && { options: { ...options, ...override.options } }),
      tags: [...tags, ...(override.tags ?? []), layer, source],
      labels: { layer, source, stream, ...(from && { fromLayer: from }), ...keys.labels, ...override.labels },
    };
    return [nameOf(layer), table];
  });
}

/** Returns the definition with a table for each stream and layer. `origins` tells where each new table was written. */
export function expandStreams(
  definition: PipelineDefinition,
  root: Site,
): { definition: PipelineDefinition; origins: Map<string, Path> } {
  const tables = { ...definition.tables };
  const origins = new Map<string, Path>();
  for (const [source, { streams, ...common }] of Object.entries(definition.streams ?? {})) {
    const listed = Array.isArray(streams) ? streams.map((name) => [name, null] as const) : Object.entries(streams);
    for (const [stream, own] of listed) {
      const site = root.at('streams', source, 'streams', stream);
      for (const [name, table] of chainOf(
        source,
        stream,
        combine(common, own ?? {}),
        definition.layers ?? LAYERS,
        site,
      )) {
        if (Object.hasOwn(tables, name)) site.report(`There is a table ${name} already.`, 'Rename one of them.');
        tables[name] = table;
        origins.set(name, site.path);
      }
    }
  }
  return { definition: origins.size > 0 ? { ...definition, tables } : definition, origins };
}
