/** Jobs and ledger records as plain data, for tests of the planner that touch no disk. */
import { Planner } from '../../src/plan/planner.js';
import { emptyPartition } from '../../src/plan/state.js';

export const TODAY = '2025-03-10';

const DAILY = { schedule: { type: 'daily' }, infoDate: '@runDate' };

/** A dated table of the pipeline shop, with the defaults that a definition gives. Its tracked days begin on 03-06. */
export function table(settings = {}) {
  return {
    kind: 'table',
    id: 'shop.job',
    pipeline: 'shop',
    name: 'job',
    dated: true,
    cadence: DAILY,
    trackDays: 5,
    backfillDays: -1,
    delayDays: 0,
    onChange: 'tracked',
    inputs: [],
    steps: [],
    after: [],
    columns: [],
    storage: { format: 'parquet' },
    fingerprint: 'definition',
    logic: 'logic',
    mentions: [],
    ...settings,
  };
}

/** A folder of files. */
export function fileSource(settings = {}) {
  return { holds: 'files', type: 'files', name: 'landing', pattern: '*.csv', read: {}, onRemoved: 'keep', ...settings };
}

/** The table shop.input, read one date at a time. */
export function input(settings = {}) {
  const window = settings.dated === false ? {} : { from: '@infoDate', to: '@infoDate' };
  const defaults = { names: ['input'], dated: true, latest: false, require: 'all', trigger: 'always' };
  return { table: 'shop.input', ...defaults, ...window, ...settings };
}

/** What a version was made from. */
export function basis(settings = {}) {
  return { definition: 'definition', files: [], inputs: {}, ...settings };
}

/** The first version of a partition. */
export function version(settings = {}) {
  return {
    id: 'v1',
    number: 1,
    content: 'rows',
    folder: 'v=1',
    basis: basis(),
    columns: [],
    parts: [],
    causes: [],
    ...settings,
  };
}

/** A partition that the ledger has a record of. */
export function partition(key, settings = {}) {
  return { ...emptyPartition(key), revision: 1, versions: settings.version?.number ?? 0, ...settings };
}

const byKey = (partitions) => new Map(partitions.map((one) => [one.key, one]));

/**
 * Plans a job on {@link TODAY}. `upstream` describes its input: its `partitions`, what this run `expects` of them by
 * key, and whatever else its summary should say.
 */
export function plan({ job, partitions = [], listing = {}, upstream = {}, request = {} }) {
  const { partitions: stored = [], expects = {}, ...summary } = upstream;
  const stateOf = ({ dated }) => ({
    summary: { kind: 'table', dated, cadence: DAILY, first: dated ? '2025-03-01' : undefined, reads: [], ...summary },
    partitions: byKey(stored),
    expectedOutcomes: new Map(Object.entries(expects)),
  });
  const state = {
    partitions: byKey(partitions),
    listing: new Map(Object.entries(listing)),
    inputs: new Map(job.inputs.filter((one) => one.table !== job.id).map((one) => [one.table, stateOf(one)])),
  };
  const mode = { kind: 'normal', today: TODAY };
  const asked = { today: TODAY, realToday: TODAY, mode, force: false, refresh: false, named: false, ...request };
  return new Planner(job, state, asked).plan();
}
