import fc from 'fast-check';
import { describe, expect, test, vi } from 'vitest';
import { range, shop } from '../../support/sandbox.js';

const COLUMNS = '{ id: int, at: int, v: string, op: string }';
const CHANGES = `\n  changes: { source: landing, files: '{yyyyMMdd}.csv', columns: ${COLUMNS} }`;
const csv = (...rows) => ['id,at,v,op', ...rows].join('\n');
const on = (day, ...rows) => ({ [`landing/202503${String(day).padStart(2, '0')}.csv`]: csv(...rows) });
const fromDates = (rest, files) =>
  shop(
    `${CHANGES}\n  t: { dated: false, sql: from changes, inputs: { changes: { incremental: true } }, ${rest} }`,
    files,
  );
const fromFile = (write) =>
  shop(`\n  t: { dated: false, source: landing, files: t.csv, columns: ${COLUMNS}, write: ${write} }`);
const deliver = (box, ...rows) => box.write({ 'landing/t.csv': csv(...rows) }).build();
const values = (box) => box.values('select v from t order by v');

describe('an incremental input', () => {
  test('is read date by date, only where it is new, and a corrected date replaces what it gave', async () => {
    const box = shop(
      `${CHANGES}\n  t: { dated: false, typescript: t.ts, inputs: { changes: { incremental: true } } }`,
      {
        ...on(1, '1,1,a,'),
        ...on(2, '1,1,b,'),
        't.ts': `export const run = ({ log, latestDate, table }) => (log(latestDate('changes')), table('changes'));`,
      },
    );
    const read = async () => {
      const logged = [];
      await box.build({ onEvent: ({ message }) => message && logged.push(message) });
      return logged;
    };
    expect(await read()).toEqual(['2025-03-01', '2025-03-02']);
    box.write(on(3, '1,1,c,'));
    expect(await read()).toEqual(['2025-03-03']);
    box.write(on(1, '1,1,d,'));
    expect(await read()).toEqual(['2025-03-01']);
    expect(await values(box)).toEqual(['b', 'c', 'd']);
    expect(await box.outcomes({ force: true, jobs: ['t'] })).toEqual(['t unchanged']);
  });

  test('moves its position only with a commit, and back with a rollback', async () => {
    const box = await fromDates('expect: [{ name: r, sql: id > 0, action: fail }]', on(1, '1,1,a,')).build();
    expect((await box.write({ ...on(2, '1,1,b,'), ...on(3, '0,1,c,') }).failure()).code).toBe('RULE_FAILED');
    await box.write(on(3, '1,1,c,')).build();
    await box.use((project) => project.rollback('t'));
    expect(await values(await box.build())).toEqual(['a']);
    expect(await values(await box.write(on(4, '1,1,d,')).build())).toEqual(['a', 'b', 'c', 'd']);
  });

  test('takes back the quarantined and dropped rows of a corrected date', async () => {
    const rules = `filters: ['"at" > 0'], expect: [{ name: r, sql: id > 0, action: quarantine }]`;
    const box = await fromDates(rules, { ...on(1, '0,1,a,', '1,0,x,'), ...on(2, '0,1,b,', '1,0,y,') }).build();
    expect((await box.write(on(1, '1,1,a,')).run()).tasks[1]).toMatchObject({ rows: 1, quarantined: 1, dropped: 1 });
    expect(await box.query('select v, _reason from t__quarantine')).toEqual([{ v: 'b', _reason: 'r' }]);
  });

  test('keeps few files however many dates it has taken in', async () => {
    const box = await fromDates('', Object.assign({}, ...range(1, 20).map((day) => on(day, `${day},1,a,`)))).build();
    await box.write(on(7, '70,1,a,')).build();
    expect(await box.values('select sum(id)::int from t')).toEqual([210 + 63]);
    expect(box.files('.headrace/shop/t').filter((path) => path.startsWith('v=2')).length).toBeLessThan(5);
  });
});

describe('a file that is delivered again and again', () => {
  test('is appended each time that it differs, and never for a touch or a forced run', async () => {
    const box = fromFile('{ mode: append }');
    for (const v of ['a', 'a', 'b', 'a']) await deliver(box, `1,1,${v},`);
    expect(await box.outcomes({ force: true })).toEqual(['t unchanged']);
    box.remove('landing/t.csv');
    expect(await values(await box.edit('pipeline.yaml', 'id: int', 'id: bigint').build())).toEqual(['a', 'a', 'b']);
  });

  test('append-changed takes only rows that are not there, and tells NULL from empty', async () => {
    const box = await deliver(fromFile('{ mode: append-changed }'), '1,1,a,', '1,1,,');
    expect(await values(await deliver(box, '1,1,a,', '1,1,,', '1,1,"",'))).toEqual(['', 'a', null]);
    expect(await box.write({ 'landing/t.csv': csv('1,1,a,') }).outcomes()).toEqual(['t unchanged']);
  });

  test('without orderBy the later batch wins, and keys that it lacks stay', async () => {
    const box = await deliver(fromFile('{ mode: merge, keys: [id], include: [v] }'), '1,1,z,', '2,1,b,');
    for (const n of range(1, 18)) await deliver(box, `1,${n},${n % 2 ? 'y' : 'a'},`);
    expect(await (await box.build({ force: true })).query('from t order by id')).toEqual([
      { id: 1, v: 'a' },
      { id: 2, v: 'b' },
    ]);
  });

  test('a NULL key is refused, unless it is to match', async () => {
    await expect(deliver(fromFile('{ mode: merge, keys: [id] }'), ',1,a,')).rejects.toThrow('1 row whose id is NULL');
    const box = await deliver(fromFile('{ mode: merge, keys: [id], nullKeys: match }'), ',1,a,');
    expect(await values(await deliver(box, ',1,b,'))).toEqual(['b']);
  });
});

test('a history of an encrypted column changes only when the value does', async () => {
  vi.stubEnv('KEY', 'a key that is long enough');
  const rest = 'protect: { v: encrypt }, write: { mode: merge, keys: [id], orderBy: info_date, scd: 2, exclude: [at] }';
  const box = fromDates(rest, on(1, '1,1,a,')).edit(
    'pipeline.yaml',
    'tables:',
    'keys: { k: { secret: KEY } }\ntables:',
  );
  await box.build();
  await box.write({ ...on(2, '1,2,a,'), ...on(3, '1,3,b,') }).build();
  expect(await box.values('select valid_to from t order by valid_from')).toEqual(['2025-03-03', null]);
});

/** The rules of a merge, one change at a time. */
function naive(changes, scd, ignoreNulls) {
  const rank = ({ op, v }) => (op === 'D' ? '2' : v === null ? '0' : `1${v}`);
  return [1, 2].flatMap((id) => {
    const periods = [];
    let now;
    for (const at of range(1, 4)) {
      const [change] = changes
        .filter((one) => one.id === id && one.at === at)
        .sort((a, b) => rank(b).localeCompare(rank(a)));
      if (!change) continue;
      const next = change.op === 'D' ? undefined : { id, at, v: change.v ?? (ignoreNulls ? (now?.v ?? null) : null) };
      if (scd === 2 && next && now?.v === next.v) continue;
      if (now) periods.at(-1).valid_to = at;
      if (next) periods.push({ ...next, valid_from: at, valid_to: null });
      now = next;
    }
    return scd === 2 ? periods : now ? [now] : [];
  });
}

test('a merge gives the same table for any batching, order, repetition and correction of the same changes', async () => {
  const change = fc.record({
    id: fc.constantFrom(1, 2),
    at: fc.constantFrom(1, 2, 3, 4),
    v: fc.constantFrom('a', 'b', null),
    op: fc.constantFrom('U', 'U', 'U', 'D'),
  });
  const delivery = fc.record({ day: fc.constantFrom(1, 2, 3), rows: fc.array(change, { maxLength: 5 }) });
  const property = fc.asyncProperty(
    fc.array(delivery, { minLength: 3, maxLength: 5 }),
    fc.boolean(),
    async (deliveries, ignoreNulls) => {
      const write = (scd) =>
        `write: { mode: merge, keys: [id], orderBy: at, scd: ${scd}, deleteWhere: "op = 'D'", exclude: [op], ignoreNulls: ${ignoreNulls} }`;
      const tables = [1, 2].flatMap((scd) => [
        `incremental${scd}: { dated: false, sql: from changes, inputs: { changes: { incremental: true } }, ${write(scd)} }`,
        `whole${scd}: { dated: false, sql: from changes, ${write(scd)} }`,
        `direct${scd}: { dated: false, source: landing, files: '*.csv', columns: ${COLUMNS}, ${write(scd)} }`,
      ]);
      const box = shop([CHANGES, ...tables].join('\n  '));
      const [present, ever] = [new Map(), []];
      await box.use(async (project) => {
        for (const { day, rows } of deliveries) {
          box.write(on(day, ...rows.map(({ id, at, v, op }) => [id, at, v, op].join())));
          present.set(day, rows);
          ever.push(...rows);
          expect((await project.run()).status).toBe('succeeded');
          for (const [name, scd] of tables.map((text) => /^(\w+)(\d)/.exec(text).slice(1))) {
            const changes = name === 'direct' ? ever : [...present.values()].flat();
            expect(await project.query(`from ${name}${scd} order by id, "at"`), name + scd).toEqual(
              naive(changes, Number(scd), ignoreNulls),
            );
          }
        }
      });
    },
  );
  await fc.assert(property, {
    seed: Number(process.env.HEADRACE_SEED ?? 6),
    numRuns: Number(process.env.HEADRACE_HISTORIES ?? 6),
    endOnFailure: true,
  });
});
