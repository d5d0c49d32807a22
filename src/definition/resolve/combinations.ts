/** The features that cannot be used together. Each refusal is one row of {@link REFUSALS}. */
import { fileSourceOf, readsItself, type ClusterEngine, type Job, type Table } from '../../model/pipeline.js';
import type { Step } from '../../model/step.js';
import { kindOfSink } from '../../sinks/kinds.js';
import type { Site } from '../problems.js';
import { shaping } from '../schema/job.js';

/** A job, with what is needed to tell which features it combines. */
export interface Combination {
  readonly job: Job;
  readonly written: object;
  /** The tables of the same definition that it reads. */
  readonly reads: readonly Table[];
}

interface Refusal {
  /** The key at which it is reported. */
  readonly key: string;
  /** Returns what is wrong, if the job has this combination. */
  readonly problem: (combination: Combination) => string | undefined;
  readonly hint: string;
}

type TableTest = (table: Table, combination: Combination) => unknown;

/** A commit of DynamoDB holds 100 records, and each table needs three. */
const MAX_OUTPUTS = 30;

const APART = 'Do that in a table of its own, on DuckDB.';
const IN_QUERY = 'Do that in the query.';

const sets =
  (key: string): TableTest =>
  (_, { written }) =>
    key in written;

const runs =
  (language: Step['kind']): TableTest =>
  ({ steps }) =>
    steps.some(({ kind }) => kind === language);

function onTable(key: string, applies: TableTest, message: string, hint: string): Refusal {
  const problem: Refusal['problem'] = (combination) =>
    combination.job.kind === 'table' && applies(combination.job, combination) ? message : undefined;
  return { key, problem, hint };
}

function onTransient(key: string, applies: TableTest, what: string, hint = 'Store it.'): Refusal {
  const whenTransient: TableTest = (table, combination) => table.transient && applies(table, combination);
  return onTable(key, whenTransient, `A transient table ${what}.`, hint);
}

function onEngine(type: ClusterEngine['type'], key: string, applies: TableTest, what: string, hint: string): Refusal {
  const whenOnEngine: TableTest = (table, combination) => table.engine?.type === type && applies(table, combination);
  return onTable(key, whenOnEngine, `A job on ${type === 'spark' ? 'Spark' : 'Athena'} cannot ${what}.`, hint);
}

function onClusters(key: string, applies: TableTest, what: string, hint: string): Refusal[] {
  return [onEngine('athena', key, applies, what, hint), onEngine('spark', key, applies, what, hint)];
}

const REFUSALS: readonly Refusal[] = [
  onTable(
    'outputs',
    ({ outputs = [] }) => outputs.length > MAX_OUTPUTS,
    `A job has at most ${MAX_OUTPUTS} outputs.`,
    'Split it.',
  ),
  onTable(
    'inputs',
    ({ inputs, source }) => inputs.filter(({ incremental }) => incremental).length > (source ? 0 : 1),
    'A job takes its batches from its source or from one incremental input.',
    'Split the job.',
  ),

  ...['write', 'outputs', 'storage', 'retain', 'archive', 'maxRejected'].map((key) =>
    onTransient(key, sets(key), 'stores nothing, so it cannot have this', 'Remove one of the two.'),
  ),
  onTransient(
    'transient',
    ({ write }, { written }) => write && !('write' in written),
    'keeps no position, so it cannot be incremental',
  ),
  onTransient('dateColumn', (table) => fileSourceOf(table)?.dateColumn, 'cannot split files by date'),
  onTransient('inputs', readsItself, 'cannot read itself'),
  onTransient(
    'transient',
    ({ contract }) => contract?.rules.some(({ action }) => action === 'quarantine'),
    'has nowhere to keep quarantined rows',
    'Store it, or drop them.',
  ),
  {
    key: 'table',
    problem: ({ job, reads: [table] }) =>
      job.kind === 'sink' && kindOfSink(job.target).sendsStoredFiles && table?.transient
        ? `${table.name} is transient, so it has no files to copy.`
        : undefined,
    hint: 'Use a files sink, or store the table.',
  },
  {
    key: 'engine',
    problem: ({ job, reads }) => {
      const transient = job.kind === 'table' && job.engine ? reads.find((table) => table.transient) : undefined;
      return transient && `Only DuckDB can compute the transient table ${transient.name}.`;
    },
    hint: 'Store it.',
  },

  ...onClusters('source', ({ source }) => source, 'load a source', APART),
  ...onClusters('write', ({ write }) => write, 'append or merge', APART),
  ...onClusters('outputs', ({ outputs }) => outputs, 'have further outputs', 'Derive them as tables of their own.'),
  ...onClusters('transient', ({ transient }) => transient, 'be transient', 'Store it.'),
  ...onClusters('protect', ({ contract }) => contract?.protections.length, 'protect columns', APART),
  ...onClusters('rowHash', ({ contract }) => contract?.rowHash, 'add a row hash', IN_QUERY),
  ...onClusters('runOn', sets('runOn'), 'choose where DuckDB runs', 'Remove runOn.'),
  ...Object.keys(shaping).flatMap((key) => onClusters(key, sets(key), `have ${key}`, IN_QUERY)),
  ...onClusters(
    'sharedSteps',
    ({ after, inputs }) => after.length > 0 || inputs.some(({ steps }) => steps),
    'run eachInput or eachOutput',
    'Set sharedSteps: false.',
  ),
  ...onClusters(
    'inputs',
    ({ inputs }) => inputs.some((input) => input.model ?? input.shaping),
    'check or shape an input before it reads it',
    IN_QUERY,
  ),
  ...onClusters(
    'inputs',
    (table) => readsItself(table) && table.columns.length === 0,
    'know its own columns on its first date',
    'Declare them under columns.',
  ),
  ...onClusters(
    'storage',
    ({ storage }) => storage.sortBy ?? storage.partitionBy ?? storage.fileBytes,
    'have sortBy, partitionBy or fileSize',
    'Remove that.',
  ),
  ...onClusters('storage', ({ storage }) => storage.tags, 'tag its files', 'Remove tags and access.'),
  ...['lz4', 'brotli'].flatMap((codec) =>
    onClusters(
      'storage',
      ({ storage }) => storage.compression === codec,
      `write ${codec}`,
      'Use snappy, zstd or gzip.',
    ),
  ),
  ...onClusters(
    'columns',
    ({ columns }) => columns.some(({ format }) => format),
    'parse a column by a format',
    IN_QUERY,
  ),
  onEngine('spark', 'typescript', runs('typescript'), 'run typescript', 'Write it in sql or python.'),
  onEngine('athena', 'typescript', runs('typescript'), 'run typescript', 'Write it in sql.'),
  onEngine('athena', 'python', runs('python'), 'run python', 'Write it in sql.'),
  onEngine(
    'athena',
    'columns',
    ({ columns }) => columns.some(({ type }) => /\btimestamptz\b/.test(type)),
    'write a timestamptz',
    'Store a timestamp in UTC.',
  ),
];

/** Reports each combination of features that a job has and that is refused. */
export function checkCombinations(combination: Combination, site: Site): void {
  const { written } = combination;
  for (const { key, problem, hint } of REFUSALS) {
    const message = problem(combination);
    // A job on a cluster may have a feature from its pipeline or its model, without a key of its own to point at.
    const at = key in written || !('engine' in written) ? key : 'engine';
    if (message !== undefined) site.at(at).report(message, hint);
  }
}
