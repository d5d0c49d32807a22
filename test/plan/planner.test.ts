/** The cases follow the table in the planner's comment, row by row. */
import { describe, expect, test } from 'vitest';
import { stuck } from '../../src/plan/transitions.js';
import { basis, fileSource, input, partition, plan, table, version } from '../support/plans.js';

/** One date is among the tracked days, and the other is older. */
const [RECENT, OLD] = ['2025-03-09', '2025-03-02'];

const FILE = { path: 'a.csv', changeToken: 'first' };
const CHANGED_FILE = { ...FILE, changeToken: 'second' };

const loader = (settings) => table({ source: fileSource(), ...settings });
const reader = (window, settings) => table({ inputs: [input(window)], ...settings });

/** A partition that was built from {@link FILE}. */
const loaded = (key, settings) =>
  partition(key, { version: version({ basis: basis({ files: [FILE] }) }), ...settings });

/** A partition of the input, with this content. */
const holding = (key, content = 'rows') => partition(key, { version: version({ content }) });

/** A partition that was built from the same date of its input, or from what `read` says. */
function derived(key, read = { from: key, to: key, contents: { [key]: 'rows' } }) {
  return partition(key, { version: version({ basis: basis({ inputs: { 'shop.input': read } }) }) });
}

const expired = (key) => partition(key, { expired: { content: 'rows' } });
const skipped = (key) => partition(key, { skipped: { by: 'user' }, seen: basis() });

/** Each case names the partition to look at under `key`, and what must be decided about it under `decision`. */
function cases(list) {
  test.each(list.map((one) => [one.name, one]))('%s', (_, { key = RECENT, decision, ...world }) => {
    expect(plan(world).find((one) => one.partition.key === key)).toMatchObject(decision);
  });
}

describe('a further output', () => {
  const job = reader({}, { producer: 'shop.input' });
  cases([
    {
      name: 'is built when its producer will be',
      job,
      upstream: { expects: { [RECENT]: 'planned' } },
      decision: { kind: 'build', reason: 'new' },
    },
    {
      name: 'is blocked when its producer has failed',
      job,
      upstream: { expects: { [RECENT]: 'failed' } },
      decision: { kind: 'blocked', needs: [{ table: 'shop.input', keys: [RECENT] }] },
    },
    {
      name: 'is not built by itself, even by force',
      job,
      partitions: [derived(RECENT)],
      upstream: { partitions: [holding(RECENT)] },
      request: { force: true },
      decision: { kind: 'idle' },
    },
  ]);
});

describe('a partition outside the dates of its job', () => {
  cases(
    [{ start: '2025-03-03' }, { end: '2025-03-01' }].map((limit) => ({
      name: `is outdated by ${JSON.stringify(limit)}`,
      key: OLD,
      job: loader(limit),
      partitions: [loaded(OLD)],
      listing: { [OLD]: [CHANGED_FILE] },
      decision: { kind: 'outdated', causes: [{ kind: 'inexact' }] },
    })),
  );
});

describe('a partition that has expired', () => {
  const withItsFile = { job: loader(), partitions: [expired(RECENT)], listing: { [RECENT]: [FILE] } };
  cases([
    {
      name: 'is not loaded again, even by force',
      ...withItsFile,
      request: { force: true },
      decision: { kind: 'idle' },
    },
    {
      name: 'is loaded again by a reload',
      ...withItsFile,
      request: { reload: true },
      decision: { kind: 'build', reason: 'new', causes: expect.arrayContaining([{ kind: 'reload' }]) },
    },
    {
      name: 'stays so under a reload if its file has gone',
      ...withItsFile,
      listing: {},
      request: { reload: true },
      decision: { kind: 'idle' },
    },
  ]);
});

describe('a partition with an expired date in its window', () => {
  const job = reader({ from: '@infoDate - 1' });
  const built = derived(RECENT, {
    from: '2025-03-08',
    to: RECENT,
    contents: { '2025-03-08': 'rows', [RECENT]: 'rows' },
  });
  cases([
    {
      name: 'is frozen, even under force',
      job,
      partitions: [built],
      upstream: { partitions: [expired('2025-03-08'), holding(RECENT)] },
      request: { force: true },
      decision: { kind: 'idle' },
    },
    {
      name: 'is outdated if another date of the window has changed',
      job,
      partitions: [built],
      upstream: { partitions: [expired('2025-03-08'), holding(RECENT, 'other rows')] },
      decision: { kind: 'outdated', causes: [{ kind: 'input', key: RECENT }, { kind: 'inexact' }] },
    },
    {
      name: 'is starved if it is due and was never built',
      job,
      upstream: { partitions: [expired('2025-03-08'), holding(RECENT)] },
      decision: { kind: 'starved', needs: [{ table: 'shop.input', keys: ['2025-03-08'] }] },
    },
    {
      name: 'is idle if it was never built and is no longer tracked',
      key: OLD,
      job,
      upstream: { partitions: [expired('2025-03-01'), holding(OLD)] },
      decision: { kind: 'idle', isFrozen: true },
    },
  ]);
});

describe('a settled partition is idle', () => {
  cases([
    {
      name: 'if its file is as it was',
      job: loader(),
      partitions: [loaded(RECENT)],
      listing: { [RECENT]: [FILE] },
      decision: { kind: 'idle' },
    },
    { name: 'if its file has gone', job: loader(), partitions: [loaded(RECENT)], decision: { kind: 'idle' } },
    {
      name: 'if its input has the content that it read',
      job: reader(),
      partitions: [derived(RECENT)],
      upstream: { partitions: [holding(RECENT)] },
      decision: { kind: 'idle' },
    },
    {
      name: 'if an input that never triggers it has changed',
      job: reader({ trigger: 'never' }),
      partitions: [derived(RECENT)],
      upstream: { partitions: [holding(RECENT, 'other rows')] },
      decision: { kind: 'idle' },
    },
    {
      name: 'if its input was changed undercover',
      job: reader(),
      partitions: [derived(RECENT)],
      upstream: { partitions: [{ ...holding(RECENT, 'other rows'), standsFor: ['rows'] }] },
      decision: { kind: 'idle' },
    },
    {
      name: 'if a rollback has seen the changed file',
      job: loader(),
      partitions: [loaded(RECENT, { seen: basis({ files: [CHANGED_FILE] }) })],
      listing: { [RECENT]: [CHANGED_FILE] },
      decision: { kind: 'idle' },
    },
  ]);
});

describe('a partition in which nothing differs is outdated', () => {
  const upToDate = { job: reader(), partitions: [derived(RECENT)] };
  const keptRows = version({ basis: basis({ files: [{ ...FILE, outdated: true }] }) });
  cases([
    {
      name: 'if this run has found its input to be outdated',
      ...upToDate,
      upstream: { partitions: [holding(RECENT)], expects: { [RECENT]: 'outdated' } },
      decision: { kind: 'outdated', causes: [{ kind: 'upstream', key: RECENT, change: 'outdated' }] },
    },
    {
      name: 'if an earlier run has left its input outdated',
      ...upToDate,
      upstream: { partitions: [holding(RECENT)], outdated: [RECENT] },
      decision: { kind: 'outdated', causes: [{ kind: 'upstream', change: 'outdated' }] },
    },
    {
      name: 'if its input has failed to take a correction',
      ...upToDate,
      upstream: { partitions: [holding(RECENT)], expects: { [RECENT]: 'failed' } },
      decision: { kind: 'outdated', causes: [{ kind: 'upstream', change: 'failed' }] },
    },
    {
      name: 'if it holds rows that an earlier definition read from a file that has gone',
      job: loader(),
      partitions: [partition(RECENT, { version: keptRows })],
      decision: { kind: 'outdated', causes: [{ kind: 'inexact', detail: expect.stringContaining('a.csv') }] },
    },
  ]);
});

describe('a partition that could not be made again', () => {
  const edited = basis({ definition: 'edited' });
  const world = {
    job: loader({ fingerprint: 'edited' }),
    partitions: [stuck(loaded(RECENT), edited, 'its file has gone')],
  };
  cases([
    {
      name: 'is outdated, and is not tried twice from the same basis',
      ...world,
      decision: {
        kind: 'outdated',
        causes: [{ kind: 'definition' }, { kind: 'inexact', detail: 'its file has gone' }],
      },
    },
    { name: 'is built once its file is back', ...world, listing: { [RECENT]: [FILE] }, decision: { kind: 'build' } },
    {
      name: 'is built after another edit',
      ...world,
      job: loader({ fingerprint: 'again' }),
      decision: { kind: 'build' },
    },
  ]);
});

describe('a change that reaches only the tracked days', () => {
  const redefined = (key) => ({
    key,
    job: loader({ fingerprint: 'edited' }),
    partitions: [loaded(key)],
    listing: { [key]: [FILE] },
  });
  const lookupChanged = (key) => ({
    key,
    job: reader({ dated: false, trigger: 'tracked' }),
    partitions: [derived(key, { contents: { whole: 'rows' } })],
    upstream: { partitions: [holding('whole', 'other rows')] },
  });
  cases([
    {
      name: 'leaves an older date outdated by its definition',
      ...redefined(OLD),
      decision: { kind: 'outdated', reason: 'definition-changed', causes: [{ kind: 'definition' }] },
    },
    {
      name: 'leaves an older date outdated by a whole input',
      ...lookupChanged(OLD),
      decision: { kind: 'outdated', reason: 'input-changed' },
    },
    { name: 'leaves the day before the tracked ones', ...redefined('2025-03-05'), decision: { kind: 'outdated' } },
    {
      name: 'rebuilds the first tracked day',
      ...redefined('2025-03-06'),
      decision: { kind: 'build', reason: 'definition-changed' },
    },
    {
      name: 'rebuilds an older date under onChange: all',
      ...redefined(OLD),
      job: loader({ fingerprint: 'edited', onChange: 'all' }),
      decision: { kind: 'build', reason: 'definition-changed' },
    },
    {
      name: 'rebuilds an older date that lacks a column which a reader names',
      ...redefined(OLD),
      job: loader({ fingerprint: 'edited', demands: ['sales'] }),
      partitions: [
        loaded(OLD),
        partition(RECENT, {
          version: version({ basis: basis({ definition: 'edited' }), columns: [{ name: 'sales', type: 'int' }] }),
        }),
      ],
      decision: { kind: 'build', reason: 'definition-changed' },
    },
    { name: 'rebuilds a tracked day from a whole input', ...lookupChanged(RECENT), decision: { kind: 'build' } },
    {
      name: 'rebuilds an older date under refresh',
      ...redefined(OLD),
      request: { refresh: true },
      decision: { kind: 'build' },
    },
  ]);
});

describe('a partition is built', () => {
  cases([
    {
      name: 'from a new file',
      job: loader(),
      listing: { [RECENT]: [FILE] },
      decision: { kind: 'build', reason: 'new', basis: { files: [FILE] } },
    },
    {
      name: 'late, if its file comes after its day',
      key: OLD,
      job: loader(),
      partitions: [loaded(RECENT)],
      listing: { [OLD]: [FILE] },
      decision: { kind: 'build', reason: 'late' },
    },
    {
      name: 'from a changed file, at any age',
      key: OLD,
      job: loader(),
      partitions: [loaded(OLD)],
      listing: { [OLD]: [CHANGED_FILE] },
      decision: {
        kind: 'build',
        reason: 'source-changed',
        causes: [{ kind: 'file', path: 'a.csv', change: 'changed' }],
      },
    },
    {
      name: 'without a file that has gone, if it mirrors its source',
      job: loader({ source: fileSource({ onRemoved: 'delete' }) }),
      partitions: [loaded(RECENT)],
      decision: { kind: 'build', causes: [{ kind: 'file', change: 'removed' }] },
    },
    {
      name: 'from a changed input, at any age',
      key: OLD,
      job: reader(),
      partitions: [derived(OLD)],
      upstream: { partitions: [holding(OLD, 'other rows')] },
      decision: { kind: 'build', reason: 'input-changed', causes: [{ kind: 'input', key: OLD, change: 'changed' }] },
    },
    {
      name: 'when a column that it names has another type',
      job: reader({}, { mentions: ['total'] }),
      partitions: [
        derived(RECENT, { from: RECENT, to: RECENT, contents: { [RECENT]: 'rows' }, types: { total: 'int' } }),
      ],
      upstream: {
        partitions: [partition(RECENT, { version: version({ columns: [{ name: 'total', type: 'double' }] }) })],
      },
      decision: { kind: 'build', reason: 'input-changed', causes: [{ kind: 'retyped', from: 'int', to: 'double' }] },
    },
    {
      name: 'from an input that this run will build',
      job: reader(),
      upstream: { expects: { [RECENT]: 'planned' } },
      decision: { kind: 'build' },
    },
    {
      name: 'from a window in which a date was skipped',
      job: reader({ from: '@infoDate - 1' }),
      upstream: { partitions: [skipped('2025-03-08'), holding(RECENT)] },
      decision: { kind: 'build' },
    },
    {
      name: 'from a window with a gap, if any date will do',
      job: reader({ from: '@infoDate - 1', require: 'any' }),
      upstream: { partitions: [holding(RECENT)] },
      decision: { kind: 'build' },
    },
    {
      name: 'by force, though nothing differs',
      key: OLD,
      job: loader(),
      partitions: [loaded(OLD)],
      listing: { [OLD]: [FILE] },
      request: { force: true },
      decision: { kind: 'build', reason: 'forced' },
    },
    {
      name: 'when data arrives for a skipped date',
      job: loader(),
      partitions: [skipped(RECENT)],
      listing: { [RECENT]: [FILE] },
      decision: { kind: 'build' },
    },
    {
      name: 'again, if a delivery was begun and not recorded',
      job: reader({}, { kind: 'sink', followsTable: true, target: { type: 'csv' } }),
      partitions: [{ ...derived(RECENT), sending: 'delivery' }],
      upstream: { partitions: [holding(RECENT)] },
      decision: { kind: 'build', causes: [{ kind: 'unconfirmed' }] },
    },
  ]);
});

describe('a partition is blocked', () => {
  cases([
    {
      name: 'by a failed date in its window',
      job: reader({ from: '@infoDate - 1' }),
      upstream: { partitions: [holding(RECENT)], expects: { '2025-03-08': 'failed' } },
      decision: { kind: 'blocked', needs: [{ table: 'shop.input', keys: ['2025-03-08'] }] },
    },
    {
      name: 'by a whole input that has failed',
      job: loader({ inputs: [input({ dated: false })] }),
      listing: { [RECENT]: [FILE] },
      upstream: { expects: { whole: 'failed' } },
      decision: { kind: 'blocked', needs: [{ keys: ['whole'] }] },
    },
  ]);
});

describe('a partition without data is idle', () => {
  cases([
    { name: 'if it is older than the tracked days', key: OLD, job: reader(), decision: { kind: 'idle' } },
    {
      name: 'if it is skipped, even by force and when it would be overdue',
      job: loader({ overdueAfterDays: 0 }),
      partitions: [skipped(RECENT)],
      request: { force: true },
      decision: { kind: 'idle' },
    },
  ]);
});

describe('a partition waits', () => {
  cases([
    {
      name: 'for its input, while it is tracked',
      job: reader(),
      decision: { kind: 'wait', needs: [{ table: 'shop.input', keys: [RECENT] }], overdue: false },
    },
    {
      name: 'for a gap in its window, at any age',
      key: OLD,
      job: reader({ from: '@infoDate - 1' }),
      upstream: { partitions: [holding(OLD)] },
      decision: { kind: 'wait', needs: [{ keys: ['2025-03-01'] }] },
    },
    {
      name: 'for a file that is due',
      job: loader({ start: '2025-03-01', overdueAfterDays: 2 }),
      decision: { kind: 'wait', needs: [], overdue: false },
    },
    {
      name: 'and is overdue once its days of grace have passed',
      job: loader({ start: '2025-03-01', overdueAfterDays: 1 }),
      decision: { kind: 'wait', needs: [], overdue: true },
    },
  ]);
});

describe('the dates that are looked at', () => {
  const keysOf = (world) => plan(world).map((decision) => decision.partition.key);

  test('are those of the files, up to today', () => {
    const listing = { [OLD]: [FILE], [RECENT]: [FILE], '2025-03-11': [FILE] };
    expect(keysOf({ job: loader(), listing })).toEqual([OLD, RECENT]);
  });

  test('lie between the start and the end', () => {
    const job = reader({}, { start: '2025-03-03', end: '2025-03-04' });
    expect(keysOf({ job })).toEqual(['2025-03-03', '2025-03-04']);
  });

  test('begin where the input does', () => {
    expect(keysOf({ job: reader(), upstream: { first: RECENT } })).toEqual([RECENT, '2025-03-10']);
  });

  test('are those that the run names', () => {
    expect(keysOf({ job: reader(), request: { infoDates: { from: OLD, to: OLD } } })).toEqual([OLD]);
  });
});

test('a job that reads its own table counts on the dates that it has just planned', () => {
  const yesterday = input({ table: 'shop.job', from: '@infoDate - 1', to: '@infoDate - 1' });
  const decisions = plan({ job: table({ start: '2025-03-08', inputs: [yesterday] }) });
  expect(decisions.map(({ kind }) => kind)).toEqual(['build', 'build', 'build']);
});
