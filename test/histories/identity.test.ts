/** A file is known by its bytes, and a value by what it is. */
import { describe, expect, test, vi } from 'vitest';
import { march } from '../support/histories.js';
import { shop } from '../support/sandbox.js';

describe('files that span dates', () => {
  const payments = (settings, files) =>
    shop(`\n  payments: { source: landing, files: 'pay*.csv', dateColumn: day${settings} }`, files);
  const totalOf = async (box) => (await box.values('select sum(amount)::int from payments'))[0];

  test('are not loaded twice when they are renamed after a type has widened', async () => {
    const box = await payments('', { 'landing/pay_a.csv': 'id,day,amount\n1,2025-03-01,10\n' }).build();
    await box.write({ 'landing/pay_b.csv': 'id,day,amount\n2,2025-03-02,2.50\n' }).build();
    box.rename('landing/pay_a.csv', 'landing/pay_a_old.csv');
    await box.build();
    expect(await box.values('select id from payments order by id')).toEqual([1n, 2n]);
  });

  test('are not taken for an archived file because they agree with it on one date', async () => {
    const box = payments(', archive: done', { 'landing/pay_north.csv': 'day,amount\n2025-03-01,5\n2025-03-02,8\n' });
    await box.build();
    await box.write({ 'landing/pay_south.csv': 'day,amount\n2025-03-01,5\n2025-03-02,9\n' }).build();
    expect(await totalOf(box)).toBe(27);
  });

  describe('when the only row of a date is moved to another', () => {
    async function corrected(settings) {
      const box = await payments(settings, {
        'landing/pay.csv': 'id,day,amount\n1,2025-03-01,10\n2,2025-03-03,20\n',
      }).build();
      return box.edit('landing/pay.csv', '03-03', '03-02');
    }

    test('leave the date its rows, as a rolling export needs, and the run names the setting', async () => {
      const box = await corrected('');
      expect(JSON.stringify(await box.run())).toContain('vanishedDates');
      expect(await totalOf(box)).toBe(50);
    });

    test('take them along under vanishedDates: delete', async () => {
      const box = await (await corrected(', vanishedDates: delete')).build();
      expect(await totalOf(box)).toBe(30);
    });
  });
});

test.each([
  ['protect: { salary: hash }', 'salary'],
  ['rowHash: hash', 'hash'],
])('with %s, an equal value keeps its hash when its type widens', async (setting, column) => {
  vi.stubEnv('KEY', '0123456789abcdef0123456789abcdef');
  const table = `\n  staff: { source: landing, files: 'staff_{yyyyMMdd}.csv', ${setting} }\nkeys: { k: { secret: KEY } }`;
  const box = await shop(table, march('staff', { 1: 'id,salary\n1,100' })).build();
  await box.write(march('staff', { 2: 'id,salary\n1,100\n2,99.5' })).build();
  expect(await box.values(`select count(distinct ${column}) from staff where id = 1`)).toEqual([1n]);
});
