/** Drives the readers of databases and topics from what a definition would say. */
import { onTestFinished } from 'vitest';
import { DefinitionError, Site } from '../../src/definition/problems.js';
import { locator } from '../../src/definition/resolve/locate.js';
import { source as sourceSchema } from '../../src/definition/schema/sources.js';
import { Engine } from '../../src/engines/duckdb/engine.js';
import { Scratch } from '../../src/platform/scratch.js';
import { ENVIRONMENT, Secrets } from '../../src/secrets/secrets.js';
import { databaseSource } from '../../src/sources/database/descriptor.js';
import { readDatabase } from '../../src/sources/database/reader.js';
import { kafkaSource } from '../../src/sources/kafka/descriptor.js';
import { readTopic } from '../../src/sources/kafka/reader.js';
import { LocalStorage } from '../../src/storage/local-storage.js';

export const LOGIN = { user: 'etl', password: { secret: 'TEST_PASSWORD' } };

/** `work` gets the reader, and a function that gives a relation's rows. */
export async function reading(written, { columns = {}, vars = {}, ...table }, work) {
  const site = new Site({ file: import.meta.filename, data: {}, lineOf: () => 1 }, []);
  const declared = Object.entries(columns).map(([name, type]) => ({ name, type }));
  const definition = sourceSchema.parse(written);
  const kind = definition.type === 'kafka' ? kafkaSource : databaseSource;
  const surroundings = { name: 'remote', site, sourceSite: site, declared, vars, locate: locator(), complete: true };
  const source = kind.resolve(definition, table, surroundings);
  if (site.problems.length > 0) throw new DefinitionError(site.problems);

  const [engine, scratch, timezone] = [new Engine(), new Scratch(), 'Europe/Oslo'];
  onTestFinished(() => Promise.all([engine.close(), scratch.remove()]));
  const context = {
    scratch,
    timezone,
    secrets: new Secrets(ENVIRONMENT),
    storageAt: (path) => new LocalStorage(path),
    signal: new AbortController().signal,
    log: () => undefined,
  };
  const read = source.type === 'kafka' ? readTopic : readDatabase;
  return engine.withSession({ timezone }, (session) =>
    read(JSON.parse(JSON.stringify(source)), { ...context, session }, (reader) =>
      work(reader, ({ sql }) => session.rows(`from (${sql}) order by all`)),
    ),
  );
}

export function rowsOf(source, table, slice = {}) {
  return reading(source, table, async (reader, rows) => rows((await reader.load(slice)).relation));
}

/** The error that a promise fails with, as it would be reported. */
export function failureOf(promise) {
  return promise.then(
    () => undefined,
    (error) => ({ ...(error.toJSON?.() ?? { message: error.stack }), retryable: error.retryable }),
  );
}
