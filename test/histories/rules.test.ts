/** Rules see all of a date, and what they set aside says why. */
import { beforeEach, describe, expect, test, vi } from 'vitest';
import { march, why } from '../support/histories.js';
import { shop } from '../support/sandbox.js';

describe('a date with a protected column, whose first file is archived', () => {
  beforeEach(() => void vi.stubEnv('KEY', '0123456789abcdef0123456789abcdef'));

  const withFirstFile = (setting) =>
    shop(
      `
  customers: { dated: false, source: landing, files: customers.csv }
  people:
    source: landing
    files: 'people_{yyyyMMdd}*.csv'
    archive: done
    protect: { email: hash }
    ${setting}
keys: { k: { secret: KEY } }`,
      { 'landing/customers.csv': 'id\n1\n', 'landing/people_20250331a.csv': 'id,email\n1,a@x\n2,b@x\n' },
    ).build();
  const SECOND_FILE = { 'landing/people_20250331b.csv': 'id,email\n1,a@x\n' };

  test.each(['columns: { id: { type: bigint, constraints: [unique] } }', 'distinct: [id]'])(
    'gets no second row for a key under %s',
    async (setting) => {
      const box = await withFirstFile(setting);
      await box.write(SECOND_FILE).run();
      expect(await box.values('select id from people order by id')).toEqual([1n, 2n]);
    },
  );

  test('is not judged by its second file alone', async () => {
    const box = await withFirstFile("expect: [{ name: enough, per: table, sql: 'count(*) >= 2', action: fail }]");
    expect((await box.write(SECOND_FILE).failure())?.code).not.toBe('RULE_FAILED');
  });

  test('is not called up to date while a quarantined row would now pass', async () => {
    const box = await withFirstFile(
      'columns: { id: { type: bigint, constraints: [{ type: references, table: customers, action: quarantine }] } }',
    );
    await box.write({ 'landing/customers.csv': 'id\n1\n2\n' }).run();
    const hasBoth = (await box.values('select id from people')).length === 2;
    expect((await why(box, 'people', '2025-03-31')).state === 'built').toBe(hasBoth);
  });
});

test("a file's own _reason column does not hide the name of the rule in the quarantine", async () => {
  const box = shop(
    "\n  orders: { source: landing, files: 'orders_{yyyyMMdd}.csv', expect: [{ name: positive, sql: id > 0, action: quarantine }] }",
    march('orders', { 1: 'id,_reason\n-1,mine' }),
  );
  const error = await box.failure();
  if (error) expect(error.message).toContain('_reason');
  else expect(JSON.stringify(await box.values('select _reason from orders__quarantine'))).toContain('positive');
});
