// A Python transformer over 181 days, against the same job in SQL.
import assert from 'node:assert/strict';
import { cpSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse, stringify } from 'yaml';
import { flightsCutter } from '../dist/src/cli/demo/flights.js';
import { headrace, printRatios, ROOT, ROUNDS } from './measure.js';

const COUNT = 'select origin, count(*) as flights from flights group by origin';
const COUNT_IN_ARROW = `table("flights").arrow().group_by("origin").aggregate([([], "count_all")]).rename_columns(["origin", "flights"])`;

const JOBS = [
  {
    title: 'Python: every row of 181 days, handed on as it is',
    sql: 'from flights',
    total: 'count(*)',
    ways: { 'Python, as a relation': 'table("flights")', 'Python, through Arrow': 'table("flights").arrow()' },
  },
  {
    title: 'Python: flights counted by origin over 181 days',
    sql: COUNT,
    total: 'sum(flights)',
    ways: { 'Python, as a relation': `sql("${COUNT}")`, 'Python, through Arrow': COUNT_IN_ARROW },
  },
];

export async function python(folder) {
  await flightsCutter()(join(folder, 'landing'));
  const example = parse(readFileSync(join(ROOT, 'pipelines/flights/pipeline.yaml'), 'utf8'));
  const define = (tables) =>
    writeFileSync(
      join(folder, 'pipeline.yaml'),
      stringify({ ...example, tables: { flights: example.tables.flights, ...tables }, sinks: undefined }),
    );
  const [lake, loaded] = [join(folder, '.headrace'), join(folder, '.loaded')];
  define({});
  headrace(folder, 'run');
  cpSync(lake, loaded, { recursive: true });

  const build = (job, total) => {
    rmSync(lake, { recursive: true });
    cpSync(loaded, lake, { recursive: true });
    define({ job });
    const result = headrace(folder, 'run');
    assert.deepEqual(
      result.json.tasks.map(({ outcome }) => outcome),
      Array(181).fill('built'),
    );
    assert.deepEqual(headrace(folder, 'query', `select ${total} as n from job`).json, [{ n: '2999994' }]);
    return result;
  };
  for (const { title, sql, total, ways } of JOBS) {
    const floor = { name: 'SQL', results: [] };
    const rows = Object.keys(ways).map((name) => ({ name, results: [], target: 2 }));
    for (let round = 0; round < ROUNDS; round++) {
      floor.results.push(build({ sql }, total));
      for (const { name, results } of rows) {
        writeFileSync(join(folder, 'job.py'), `def run(context):\n    return context.${ways[name]}\n`);
        results.push(build({ python: 'job.py', inputs: ['flights'] }, total));
      }
    }
    printRatios(`${title} (memory is Node's alone)`, floor, rows);
  }
}
