// Times the console in Chromium, on 50 tables of ten years each. Build first.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { chromium } from 'playwright-core';
import { addDays } from '../dist/src/calendar/day.js';

import { open } from '../dist/src/project/open.js';
import { root } from './stamp.js';

const [FIRST, LAST] = ['2015-01-02', '2024-12-31'];

/** Ten chains of five tables. One day is really built, and its records are repeated for the others. */
async function makeLake(folder) {
  const tables = {};
  for (let i = 0; i < 50; i++)
    tables[`t${i}`] = i % 5 === 0 ? { source: 'landing', files: '{yyyy-MM-dd}.csv' } : { sql: `from t${i - 1}` };
  const sources = { landing: { type: 'files', path: '.' } };
  writeFileSync(
    join(folder, 'pipeline.yaml'),
    JSON.stringify({ name: 'big', start: FIRST, end: LAST, sources, tables }),
  );
  writeFileSync(join(folder, `${LAST}.csv`), 'id\n1\n');
  const project = await open({ pipeline: folder });
  await project.run();
  const { store } = project.workspace.ledger;
  for (const scope of Object.keys(tables).map((name) => `big/partitions/${name}`)) {
    const { value } = await store.get(scope, LAST);
    const writes = [];
    for (let key = FIRST; key < LAST; key = addDays(key, 1))
      writes.push({ scope, key, value: value.replaceAll(`"${LAST}"`, `"${key}"`) });
    await store.append(writes);
  }
  await project.close();
}

async function time(what, work, started = performance.now()) {
  await work();
  console.log(`${what}: ${((performance.now() - started) / 1000).toFixed(2)} s`);
}

const folder = mkdtempSync(join(tmpdir(), 'headrace-bench-'));
await makeLake(folder);
const browser = await chromium.launch({ executablePath: process.env.HEADRACE_CHROMIUM ?? '/usr/bin/chromium' });
const page = await browser.newPage({ viewport: { width: 1366, height: 768 } });
const started = performance.now();
const server = spawn(process.execPath, [join(root, 'bin/headrace.cjs'), 'console', '--port', '0', '--json'], {
  cwd: folder,
});
try {
  const { url } = JSON.parse(await once(server.stdout, 'data'));
  const shows = (selector) => page.waitForSelector(selector, { timeout: 120_000 });
  await time('From the start to the grid', () => page.goto(url).then(() => shows('.cell')), started);
  await time('From the start to every table planned', () => shows('h1:has-text("up to date")'), started);
  await time('Moving the grid', () => page.keyboard.press('[').then(() => shows('.period:has-text("Oct")')));
  await time("A date's page", () => page.click('.cell >> nth=100').then(() => shows('.causes')));
  await time("A table's page", () => page.click('.trail a >> nth=1').then(() => shows('.recharts-area')));
} finally {
  await browser.close();
  server.kill();
  await once(server, 'exit');
  rmSync(folder, { recursive: true });
}
