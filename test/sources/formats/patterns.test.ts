import { expect, test } from 'vitest';
import { load, valuesOf } from '../../support/files.js';

const ENDLESS = "'^((?:[a-z.]+_?)+)-'";
const WORDS = 'northern_europe_wholesale_customer_orders_and_returns';

test.each([
  ['fromPath', `columns: { r: { type: string, fromPath: ${ENDLESS} } }`, 'v\n1', `t.${WORDS}.csv`],
  ['recordFilter', `read: { recordFilter: ${ENDLESS} }`, `v\na-\n${WORDS}`, 't.csv'],
  ['cleanse', `read: { format: text, header: true, cleanse: ${ENDLESS} }`, `v\n${WORDS}`, 't.txt'],
])('a pattern under %s that would never finish fails its task', async (key, keys, content, name) => {
  expect(await load(content, keys, name).failure()).toMatchObject({
    code: 'LIMIT_EXCEEDED',
    message: expect.stringContaining(key),
  });
});

test("a command's failurePattern that would never finish fails its delivery", async () => {
  const command = JSON.stringify([process.execPath, '-p', `'${WORDS}'`]);
  const box = load('v\n1');
  box.edit(
    'pipeline.yaml',
    'timezone:',
    `sinks:\n  s: { type: command, table: t, command: ${command}, failurePattern: ${ENDLESS} }\ntimezone:`,
  );
  expect((await box.failure()).message).toContain('failurePattern took more than');
});

test('patterns may look around and refer back', async () => {
  const keys = String.raw`read: { recordFilter: '^(?!x)(.)\1', cleanse: '(?<=a)b' }`;
  expect(await valuesOf('v\naab\nxx\nab\nbb', keys)).toEqual(['aa', 'bb']);
});
