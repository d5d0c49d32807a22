import { expect, test } from 'vitest';
import { orders, ORDERS, shop } from '../support/sandbox.js';

test.each([
  ['leaves a rejection unhandled', 'void Promise.reject(new Error("lost"));', /notify\[0\] of shop failed: lost/],
  ['throws from a timer', 'return new Promise(() => setTimeout(() => { throw new Error("late"); }));', /failed: late/],
  ['exits', 'process.exit(3);', /ended before notify had returned/],
])('a notification module that %s costs the run neither its JSON nor its exit code', async (_, body, note) => {
  const box = shop(`${ORDERS}\nnotify: [{ type: module, module: tell.ts }]`, {
    ...orders(3, 1),
    'tell.ts': `export function notify() { console.log('not JSON'); ${body} }`,
  });
  const { code, json } = await box.cli('run', '--json');
  expect(code).toBe(0);
  expect(json()).toMatchObject({ status: 'succeeded', notes: [expect.stringMatching(note)] });
});
