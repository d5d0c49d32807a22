/** Puts the layers of a contract together. */
import { suggest } from '../../common/words.js';
import type { Contract, InputModel, Keys, Protection } from '../../model/contract.js';
import type { Table } from '../../model/pipeline.js';
import type { JobCode } from '../code/job-code.js';
import type { Site } from '../problems.js';
import type { WrittenPipeline } from '../read/written-pipeline.js';
import type { WrittenModel } from '../schema/contract.js';
import type { TableDefinition } from '../schema/table.js';
import { columnEntries, resolveColumns } from './columns.js';
import { entries, extraColumnsOf, lastSet, modelLayers, overlay, type Entry, type Layer } from './models.js';
import { resolveRules } from './rules.js';

type WrittenProtection = NonNullable<WrittenModel['protect']>[string];

function resolveProtection({ name: column, written: short, site }: Entry<WrittenProtection>, keys: Keys): Protection {
  const written: Exclude<WrittenProtection, string> = typeof short === 'string' ? { type: short } : short;
  if (written.type === 'drop') return { column, method: 'drop' };
  if (written.type === 'bucketize') {
    const buckets = Object.entries(written.buckets).map(([bound, label]) => [Number(bound), String(label)] as const);
    if (buckets.length === 0 || !buckets.every(([bound]) => Number.isFinite(bound)))
      site.at('buckets').report('Each bucket needs a number as its lower bound.', 'Write { 0: child, 18: adult }.');
    return { column, method: 'bucketize', buckets: buckets.sort(([a], [b]) => a - b) };
  }
  const ids = Object.keys(keys);
  const key = written.key ?? (ids.length === 1 ? ids[0] : undefined);
  if (ids.length === 0) site.report('This needs a key.', 'Add to the pipeline: keys: { k1: { secret: MY_KEY } }');
  else if (key === undefined)
    site.report('The pipeline has several keys.', `Write { type: ${written.type}, key: ${ids.at(-1)} }.`);
  else if (!ids.includes(key)) site.at('key').report(`There is no key "${key}".`, suggest(key, ids));
  return { column, method: written.type, key: key ?? '' };
}

/** Gathers a table's rules, protections and row hash from its layers. A table that has none has no contract. */
export async function resolveContract(
  layers: readonly Layer[],
  { rowHash }: Pick<TableDefinition, 'rowHash'>,
  dated: boolean,
  code: JobCode,
  { definition: { keys = {} } }: WrittenPipeline,
): Promise<Contract | undefined> {
  const extraColumns = extraColumnsOf(layers);
  const rules = await resolveRules(layers, dated, code);
  const protections = overlay(layers, ({ written, site }) => entries(written.protect, site.at('protect'))).map(
    (entry) => resolveProtection(entry, keys),
  );
  if (extraColumns === 'keep' && rules.length + protections.length === 0 && !rowHash) return undefined;
  const hash = typeof rowHash === 'string' ? { name: rowHash } : rowHash;
  code.essence.push({ extraColumns, protections, hash });
  return { extraColumns, rules, protections, keys: protections.length > 0 ? keys : {}, rowHash: hash };
}

/** Resolves the model that a job demands of an input. Only its columns and rules apply there. */
export async function resolveInputModel(
  name: string,
  dated: boolean,
  code: JobCode,
  site: Site,
  pipeline: WrittenPipeline,
): Promise<InputModel> {
  const layers = modelLayers(name, site, pipeline);
  const columns = resolveColumns(layers).map(({ name, type, optional }) => ({ name, type, optional }));
  const extraColumns = extraColumnsOf(layers);
  code.essence.push({ columns, extraColumns });
  return { name, columns, extraColumns, rules: await resolveRules(layers, dated, code) };
}

/** What the catalog is told. None of it affects rows. */
export function documentationOf(
  layers: readonly Layer[],
  { definition }: WrittenPipeline,
): Pick<Table, 'description' | 'owner' | 'metadata' | 'comments'> {
  const version = lastSet(layers, 'version');
  const metadata = [...layers.flatMap(({ written }) => Object.entries(written.metadata ?? {})), ['version', version]]
    .filter(([, value]) => value !== undefined)
    .map(([key, value]) => [String(key), String(value)] as const);
  const comments = columnEntries(layers).flatMap(({ name, written: { description } }) =>
    description === undefined ? [] : [[name, description] as const],
  );
  return {
    description: lastSet(layers, 'description'),
    owner: lastSet(layers, 'owner') ?? definition.owner,
    metadata: metadata.length > 0 ? Object.fromEntries(metadata) : undefined,
    comments: comments.length > 0 ? Object.fromEntries(comments) : undefined,
  };
}
