import fc from 'fast-check';
import { expect, test } from 'vitest';
import { open } from '../../src/project/open.js';
import { dieAt } from '../support/faults.js';
import { DAYS, Model } from '../support/model.js';
import { Sandbox } from '../support/sandbox.js';

const definition = (mirror) => `
name: shop
start: 2025-03-01
end: 2025-03-04
sources:
  landing: { type: files, path: landing }
tables:
  orders: { source: landing, files: '{yyyyMMdd}_*.csv', columns: { n: int }, onRemoved: ${mirror ? 'delete' : 'keep'} }
  daily: { sql: 'select coalesce(sum(n), 0)::int as n from orders' }
  pair: { sql: select sum(n)::int as n from daily, inputs: { daily: { from: '@infoDate - 1' } } }
  total: { sql: select sum(n)::int as n from daily, dated: false }
sinks:
  export: { type: csv, table: daily, path: out, fileName: '@infoDate%dd.MM.yyyy%', select: [n], header: false, quoteAll: false }
`;

const day = fc.constantFrom(...DAYS);
const letter = fc.constantFrom('a', 'b', 'c');
const rows = fc.array(fc.integer({ min: 1, max: 3 }), { maxLength: 3 });
const move = (kind, fields, weight) => ({ weight, arbitrary: fc.record({ kind: fc.constant(kind), ...fields }) });
const anyMove = fc.oneof(
  move('deliver', { day, letter, rows }, 5),
  move('correct', { pick: fc.nat(), rows }, 3),
  move('reorder', { pick: fc.nat() }, 1),
  move('rename', { pick: fc.nat(), letter }, 2),
  move('remove', { pick: fc.nat() }, 2),
  move('break', { pick: fc.nat() }, 1),
  move('rollback', { day, pick: fc.nat() }, 2),
  move('clean', {}, 1),
  move('clean during two runs', {}, 2),
  move('run', {}, 4),
  move('run twice at once', {}, 2),
  move('crash', { step: fc.nat(30), when: fc.constantFrom('before', 'after') }, 3),
);

async function picture(box) {
  return box.use(async (project) => {
    const byDay = async (sql) => Object.fromEntries((await project.query(sql)).map(({ day, n }) => [day, n]));
    const { total, daily, pair } = Object.fromEntries(
      (await project.status()).map(({ job, partitions }) => [job, partitions.some(({ version }) => version)]),
    );
    const table = (name, built) => (built ? byDay(`select day(info_date) as day, n from ${name}`) : {});
    return {
      orders: await byDay('select day(info_date) as day, list(n order by n) as n from orders group by 1'),
      daily: await table('daily', daily),
      pair: await table('pair', pair),
      total: total ? (await project.query('from total'))[0].n : undefined,
      sent: Object.fromEntries(
        box
          .files('out')
          .filter((name) => !name.startsWith('.'))
          .map((name) => [parseInt(name), Number(box.read(`out/${name}`))]),
      ),
    };
  });
}

class Game {
  /** What the model held when each version of orders was last current, by day and id. */
  remembered = new Map();

  constructor(
    readonly box,
    readonly model,
  ) {}

  write(name, file) {
    this.model.put(name, file);
    this.box.write({ [`landing/${name}`]: ['n', ...file.rows, ...(file.broken ? ['oops'] : [])].join('\n') });
  }

  async play(move) {
    const { box, model } = this;
    const [name, file] = [...model.landing][move.pick % model.landing.size] ?? [];
    const nameOf = (day) => `2025030${day}_${move.letter}.csv`;
    if (move.kind === 'deliver') this.write(nameOf(move.day), { day: move.day, rows: move.rows });
    if (move.kind === 'correct' && file) this.write(name, { day: file.day, rows: move.rows });
    if (move.kind === 'reorder' && file) this.write(name, { ...file, rows: file.rows.toReversed() });
    if (move.kind === 'break' && file) this.write(name, { ...file, broken: true });
    if (move.kind === 'remove' && file) {
      box.remove(`landing/${name}`);
      model.landing.delete(name);
    }
    if (move.kind === 'rename' && file && nameOf(file.day) !== name) {
      box.rename(`landing/${name}`, `landing/${nameOf(file.day)}`);
      model.landing.delete(name);
      model.put(nameOf(file.day), file);
    }
    if (move.kind === 'rollback') await this.rollBack(move);
    if (move.kind === 'run') await this.settle([box.run()]);
    if (move.kind === 'run twice at once') await this.settle([box.run(), box.run()]);
    if (move.kind === 'clean') await this.clean();
    if (move.kind === 'clean during two runs') {
      const runs = [box.run(), box.run()];
      let running = true;
      void Promise.allSettled(runs).then(() => (running = false));
      while (running) await this.clean();
      await this.settle(runs);
    }
    if (move.kind === 'crash') await this.crash(move);
  }

  clean() {
    return this.box.use((project) => project.clean({ graceDays: 0 }));
  }

  async rollBack({ day, pick }) {
    const date = `2025-03-0${day}`;
    const others = (await this.box.use((project) => project.history('orders', date))).filter(({ current }) => !current);
    const to = others[pick % others.length]?.version;
    if (!to) return;
    await this.box.use((project) => project.rollback('orders', date, { to }));
    this.model.rollBackTo(day, this.remembered.get(`${date} ${to}`));
    expect((await picture(this.box)).orders).toEqual(this.model.picture().orders);
  }

  /** After a crash each partition is wholly as it was or wholly as it will be, and the next run finishes the work. */
  async crash({ step, when }) {
    const before = await picture(this.box);
    const project = await open({ pipeline: this.box.dir });
    const died = dieAt(project.workspace, step, when);
    await project.run().catch(() => undefined);
    await project.close();
    const between = await picture(this.box);
    const after = await this.settle([this.box.run()]);
    expect([before.total, after.total]).toContain(between.total);
    for (const table of ['orders', 'daily', 'pair', 'sent']) {
      for (const day of DAYS) expect([before[table][day], after[table][day]]).toContainEqual(between[table][day]);
    }
    return died();
  }

  async settle(runs) {
    const { box, model } = this;
    const status = model.run() ? 'succeeded' : 'failed';
    for (const report of await Promise.all(runs)) expect(report.status).toBe(status);
    const found = await picture(box);
    expect(found).toEqual(model.picture());
    expect((await box.run()).tasks.filter(({ outcome }) => ['built', 'unchanged'].includes(outcome))).toEqual([]);
    for (const { date, version, current } of await box.use((project) => project.history('orders'))) {
      const partition = model.orders.get(Number(date.slice(-1)));
      if (current) this.remembered.set(`${date} ${version}`, partition.versions[partition.current]);
    }
    return found;
  }
}

// HEADRACE_HISTORIES=500 HEADRACE_SEED=7 plays more, and other, histories.
const numRuns = Number(process.env.HEADRACE_HISTORIES ?? 3);
const seed = Number(process.env.HEADRACE_SEED ?? 20010214);

test.each([false, true])(
  'after any history the lake equals a naive model (onRemoved: delete is %s)',
  async (mirror) => {
    const property = fc.asyncProperty(fc.array(anyMove, { minLength: 15, maxLength: 30 }), async (moves) => {
      const box = new Sandbox().write({ 'pipeline.yaml': definition(mirror), 'landing/.keep': '' });
      const game = new Game(box, new Model(mirror));
      try {
        for (const move of [...moves, { kind: 'run' }]) await game.play(move);
      } finally {
        box.remove();
      }
    });
    await fc.assert(property, { seed: seed + Number(mirror), numRuns, endOnFailure: true });
  },
  numRuns * 20_000,
);

test('a crash at every single step of a correction loses nothing, and the next run converges', async () => {
  const box = new Sandbox().write({ 'pipeline.yaml': definition(false), 'landing/.keep': '' });
  const game = new Game(box, new Model(false));
  game.write('20250301_a.csv', { day: 1, rows: [1] });
  await game.play({ kind: 'run' });
  let step = 0;
  for (let died = true; died; step++) {
    // Dying before a write leaves much the same as dying after the one before it, so the short form skips that.
    for (const when of process.env.HEADRACE_HISTORIES ? ['before', 'after'] : ['after']) {
      game.write('20250301_b.csv', { day: 1, rows: [step, when.length] });
      died = await game.crash({ step, when });
    }
  }
  box.remove();
  expect(step).toBeGreaterThan(20);
});
