import { createServer } from 'node:http';
import { expect, onTestFinished, test, vi } from 'vitest';
import { ORDERS, orders, sandbox, shop } from '../support/sandbox.js';

test('a module is a source, whose check decides what is loaded again, and which plan does not run', async () => {
  const box = sandbox({
    'pipeline.yaml': `name: p
sources:
  api: { type: module, module: api.ts, options: { folder: '\${vars.folder}' } }
vars: { folder: . }
tables:
  t: { source: api, start: 2025-03-30, sourceOptions: { file: data.json }, columns: { n: int } }`,
    'api.ts': `import { readFileSync } from 'node:fs';
      export const load = ({ options, infoDate }) => JSON.parse(readFileSync(options.folder + '/' + options.file, 'utf8'))[infoDate] ?? [];
      export const check = (context) => JSON.stringify(load(context));`,
    'data.json': '{"2025-03-30": [{"n": 1}]}',
  });
  box.edit('pipeline.yaml', 'folder: . ', `folder: ${JSON.stringify(box.dir)} `);
  expect(await box.outcomes()).toEqual(['t 03-30 built', 't 03-31 waiting']);
  box.write({ 'data.json': '{"2025-03-30": [{"n": 2}], "2025-03-31": [{"n": 3}]}' });
  expect(await box.outcomes()).toEqual(['t 03-30 built', 't 03-31 built']);
  expect(await box.values('select n from t order by n')).toEqual([2, 3]);
  box.remove('data.json');
  expect((await box.plan()).tasks).toEqual([]);
});

test('the checks of sources keep to the limit of parallel tasks', async () => {
  const tables = ['a', 'b', 'c'].map((name) => `  ${name}: { source: api, dated: false }`).join('\n');
  const box = sandbox({
    'api.ts': `import { appendFileSync } from 'node:fs';
      export const load = () => [{ n: 1 }];
      export async function check({ options }) {
        appendFileSync(options.log, '(');
        await new Promise((resolve) => setTimeout(resolve, 100));
        appendFileSync(options.log, ')');
        return 'same';
      }`,
  });
  const options = JSON.stringify({ log: box.path('log') });
  box.write({
    'pipeline.yaml': `name: p\nsources:\n  api: { type: module, module: api.ts, options: ${options} }\ntables:\n${tables}`,
  });
  await box.build({ parallelTasks: 1 });
  await box.build({ parallelTasks: 1 });
  expect(box.read('log')).toMatch(/^(\(\)){3,}$/);
});

test('keys of another kind of source are mistakes', async () => {
  const box = shop(`
  a: { source: landing, files: '{yyyyMMdd}.csv', query: select 1 }
  b: { source: db, table: b, marker: _SUCCESS, offset: { column: id, overlap: 5 } }`);
  box.edit('pipeline.yaml', 'sources:', 'sources:\n  db: { type: postgres, urls: [postgres://localhost/x] }');
  expect((await box.problems()).join('\n')).toMatch(
    /query: .* files source[^]*marker: .* postgres source[^]*needs a key/,
  );
});

test('a webhook and a module are told of a run, and their failure is only a note', async () => {
  const received = [];
  const statuses = [503, 200, 403];
  const server = createServer(async (request, response) => {
    received.push([request.headers.authorization, JSON.parse(Buffer.concat(await request.toArray())).text]);
    response.writeHead(statuses.shift()).end();
  });
  await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve));
  onTestFinished(() => void server.close());
  vi.stubEnv('HOOK', `http://127.0.0.1:${server.address().port}/hook`).stubEnv('TOKEN', 'open sesame');
  const box = shop(
    `${ORDERS}
notify:
  - { type: webhook, url: { secret: HOOK }, headers: { authorization: { secret: TOKEN } } }
  - { type: module, module: tell.ts, on: failure, options: { token: { secret: TOKEN } } }`,
    {
      ...orders(3, 1),
      'tell.ts':
        'export function notify({ report, options }) { throw new Error(report.status + " " + options.token); }',
    },
  );
  expect((await box.run()).notes).toEqual([]);
  await box.run();
  expect(received).toEqual(Array(2).fill(['open sesame', 'shop succeeded: 1 built']));
  expect((await box.write({ 'landing/orders_20250302.csv': 'id,total\nx,1' }).run()).notes).toEqual([
    'The notification notify[0] of shop failed: 403 Forbidden.',
    'The notification notify[1] of shop failed: failed ***.',
  ]);
});

test('a sink may write neither over its own source nor over another sink', async () => {
  const box = shop(`${ORDERS}
sinks:
  back: { type: csv, table: orders, path: landing, fileName: 'orders_@infoDate%yyyyMMdd%' }
  one: { type: csv, table: orders, path: out }
  two: { type: csv, table: orders, path: out/ }`);
  expect((await box.problems()).join('\n')).toMatch(/back.path: It would write over[^]*two.path: The sink one/);
});

test('a table of a pipeline outside the project is waited for', async () => {
  const box = shop('\n  t: { dated: false, sql: from crm.people }\nexternal:\n  crm.people: { dated: false }');
  expect((await box.run()).tasks).toMatchObject([{ outcome: 'waiting', detail: 'waits for crm.people' }]);
});
