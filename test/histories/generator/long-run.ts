/** The program behind `scripts/histories.js`. */
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { parseArgs } from 'node:util';
import { parse, stringify } from 'yaml';
import type { Engine } from '../../../src/engines/duckdb/engine.js';
import { FEATURES, type Feature } from './dice.js';
import { startEngine } from './folder.js';
import { generate } from './generate.js';
import type { History } from './history.js';
import { play } from './play.js';
import { describe, shrink, type Failure } from './shrink.js';

const { values: flags, positionals: stored } = parseArgs({
  allowPositionals: true,
  options: {
    seed: { type: 'string', default: '1' },
    count: { type: 'string', default: '2000' },
    without: { type: 'string', default: '' },
    'no-shrink': { type: 'boolean', default: false },
    out: { type: 'string', default: '.cache/histories' },
  },
});

function featuresOff(): Feature[] {
  const names = flags.without.split(',').filter(Boolean);
  const unknown = names.find((name) => !FEATURES.some((feature) => feature === name));
  if (unknown) throw new Error(`There is no feature "${unknown}". The features are ${FEATURES.join(', ')}.`);
  return names as Feature[];
}

/** Shrinks a failure, stores it and prints it. */
async function report(engine: Engine, name: string, found: Failure): Promise<void> {
  const failure = flags['no-shrink'] ? found : await shrink(engine, found);
  const file = join(flags.out, `${name}.yaml`);
  mkdirSync(flags.out, { recursive: true });
  writeFileSync(file, stringify(failure.history, { aliasDuplicateObjects: false }));
  console.log(`History ${name} fails. It is stored in ${file}.\n${describe(failure)}\n`);
}

/** It returns how many of the files' histories failed. */
async function replay(engine: Engine): Promise<number> {
  let failed = 0;
  for (const file of stored) {
    const history = parse(readFileSync(file, 'utf8')) as History;
    const outcome = await play(engine, history);
    if (outcome.fault) await report(engine, basename(file, '.yaml'), { history, outcome });
    if (outcome.fault) failed++;
  }
  console.log(`${stored.length - failed} of ${stored.length} histories passed.`);
  return failed;
}

/** It returns how many of the seeds' histories failed. */
async function explore(engine: Engine): Promise<number> {
  const [first, count, without] = [Number(flags.seed), Number(flags.count), featuresOff()];
  let [failed, compared] = [0, 0];
  for (let played = 1; played <= count; played++) {
    const seed = first + played - 1;
    const history = generate(seed, without);
    const outcome = await play(engine, history);
    compared += outcome.compared;
    if (outcome.fault) {
      failed++;
      await report(engine, String(seed), { history, outcome });
    }
    if (played % 100 > 0 && played < count) continue;
    const { user, system } = process.cpuUsage();
    const time = `${Math.round((user + system) / 1e6)} s of processor time`;
    console.log(`${played - failed} of ${played} histories passed, with ${compared} partitions compared, in ${time}.`);
  }
  return failed;
}

const engine = await startEngine();
const failed = await (stored.length > 0 ? replay : explore)(engine).finally(() => engine.close());
process.exitCode = failed > 0 ? 1 : 0;
