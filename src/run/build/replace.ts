/** The strategy of a table whose every build replaces its rows. */
import { keepingOf } from '../../lake/keeping.js';
import { hasPlainLayout, partName } from '../../lake/layout.js';
import { total, type Check } from '../../plan/state.js';
import type { LoadedSource } from '../ingest/loaded-source.js';
import { isStop, type Stop } from '../task-outcome.js';
import { openInputs } from './open-inputs.js';
import { spill } from './rows.js';
import { storedRows, storeFinished } from './store-rows.js';
import {
  partitionDateOf,
  type BuildInputs,
  type BuildOutput,
  type BuildStrategy,
  type Computed,
  type Target,
} from './target.js';
import { sourceRows, throughContract, throughSteps, withSource } from './transform.js';

/** Where nothing has altered the source's rows, its parts are the table's, and need not be stored twice. */
async function asLoaded(
  { table, draft }: Target,
  loaded: LoadedSource,
  checks: readonly Check[],
): Promise<BuildOutput> {
  const filled = loaded.files.filter(({ rows }) => rows > 0);
  if (keepingOf(table) === 'source')
    for (const { part } of filled) await draft.rename(partName.source(part), partName.rows(part));
  return {
    columns: loaded.columns,
    parts: filled.map(({ part }) => partName.rows(part)),
    rows: total(filled, 'rows'),
    rejected: total(loaded.files, 'rejected'),
    dropped: total(loaded.files, 'dropped'),
    checks,
    files: loaded.files,
    compared: loaded.untouched && checks.length === 0 ? 'untouched' : undefined,
  };
}

async function compute(target: Target, { scans, load }: BuildInputs): Promise<Computed | Stop> {
  const { table, partition, tools } = target;
  const opened = await openInputs(target, scans);
  if (isStop(opened)) return opened;
  const { inputs } = opened;
  const loaded = await load();
  if (isStop(loaded)) return loaded;
  if (loaded && keepingOf(table) === 'rows') return { output: await asLoaded(target, loaded, []) };

  const source = loaded && sourceRows(target, loaded, await loaded.parts());
  const transformed = await throughSteps(target, inputs, table.steps, source);
  if (isStop(transformed)) return transformed;
  // Further outputs must see the very rows that the table does, so the steps run only once.
  const rows = table.outputs ? await spill(transformed, tools, partitionDateOf(target)) : transformed;
  const finished = await throughContract(target, inputs, rows);
  if (isStop(finished)) return finished;
  const checks = [...opened.checks, ...finished.checks];

  const isUnaltered =
    source?.files && finished.rows === source && keepingOf(table) === 'source' && hasPlainLayout(table);
  if (loaded && isUnaltered) {
    const output = await asLoaded(target, loaded, checks);
    return { output, result: async () => ({ rows: await storedRows(target, output), inputs }) };
  }
  const stored = await storeFinished(target, finished, loaded?.addsToResult ? partition.version : undefined);
  return { output: withSource({ ...stored, checks }, table, loaded), result: async () => ({ rows, inputs }) };
}

export const replacing: BuildStrategy = { compute };
