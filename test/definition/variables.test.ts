/** Whether text is SQL is told by the schema, and never by the names of the keys above it. */
import { expect, test } from 'vitest';
import { orders, ORDERS, shop } from '../support/sandbox.js';

test.each(['env', 'options', 'path', 'sql'])('a variable keeps its quoting under a column named %s', async (column) => {
  const box = shop(
    `${ORDERS}\n    transformations: { ${column}: "'\${vars.who}'" }\nvars: { who: "O'Brien" }`,
    orders(3, 1),
  );
  await box.build();
  expect(await box.values(`select "${column}" from orders`)).toEqual(["O'Brien"]);
});

test('a variable is plain text under a key that is only named like SQL', async () => {
  const box = shop(
    `\n  t: { dated: false, typescript: t.ts, options: { sql: '\${vars.who}' } }\nvars: { who: "O'Brien" }`,
    {
      't.ts': 'export const run = ({ options }) => [{ who: options.sql }];',
    },
  );
  await box.build();
  expect(await box.values('from t')).toEqual(["O'Brien"]);
});

test("a sink's SQL knows the environment", async () => {
  const box = shop(
    `${ORDERS}
sinks:
  export: { type: csv, table: orders, path: out, transformations: { place: "'\${vars.environment}'" }, select: [place] }`,
    orders(3, 1),
  );
  await box.build();
  expect(box.read(`out/${box.files('out')[0]}`)).toContain('local');
});
