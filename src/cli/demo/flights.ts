/** Cuts the example's source files from the real data in the `vega-datasets` package. */
import { copyFileSync, existsSync, mkdirSync, readdirSync, renameSync, rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { usageError } from '../../common/errors.js';
import { literal } from '../../common/sql.js';
import { Engine } from '../../engines/duckdb/engine.js';
import { readParquet } from '../../engines/duckdb/relation.js';

function dataFolder(): string {
  const places = [import.meta.url, join(process.cwd(), 'index.js')].flatMap(
    (from) => createRequire(from).resolve.paths('vega-datasets') ?? [],
  );
  const found = places
    .map((place) => join(place, 'vega-datasets', 'data'))
    .find((folder) => existsSync(join(folder, 'flights-3m.parquet')));
  if (found !== undefined) return found;
  throw usageError(
    "The demo's flights come from the vega-datasets package (42 MB), which is not installed with Headrace.",
    'Add it with "npm install --save-dev vega-datasets@3", then run "headrace demo" again.',
  );
}

/** Returns a function that writes `airports.csv` and one file of flights a day, January to June 2001, to a folder. */
export function flightsCutter(): (landing: string) => Promise<void> {
  const data = dataFolder();
  return async (landing) => {
    const cut = join(landing, '.cut');
    mkdirSync(landing, { recursive: true });
    copyFileSync(join(data, 'airports.csv'), join(landing, 'airports.csv'));
    const engine = new Engine();
    const flights = `select date as departure, * exclude (date), strftime(date, '%Y%m%d') as day
      from ${readParquet([join(data, 'flights-3m.parquet')])} where date < '2001-07-01'`;
    // One thread, so that each day is one file with its rows in their order.
    const sql = `set threads = 1; set partitioned_write_max_open_files = 200; copy (${flights}) to ${literal(cut)} (format csv, partition_by day)`;
    await engine.withSession({ timezone: 'UTC' }, (session) => session.run(sql)).finally(() => engine.close());
    for (const folder of readdirSync(cut))
      renameSync(join(cut, folder, 'data_0.csv'), join(landing, `flights_${folder.slice('day='.length)}.csv`));
    rmSync(cut, { recursive: true });
  };
}
