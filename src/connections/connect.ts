/** Opens a database: each URL in turn, and again after a pause while the fault may pass. */
import { asHeadraceError, HeadraceError } from '../common/errors.js';
import { rememberSecret } from '../common/redact.js';
import { retry, type RetryPolicy } from '../common/retry.js';
import { passwordIn, type DatabaseConnection } from '../model/connection.js';
import { revealAll } from '../secrets/reveal.js';
import type { ConnectContext, Database, Login } from './database.js';

const DRIVERS = {
  postgres: async () => (await import('./postgres.js')).Postgres,
  mysql: async () => (await import('./mysql.js')).MySql,
  jdbc: async () => (await import('./jdbc.js')).Jdbc,
};

async function loginsOf(settings: DatabaseConnection, context: ConnectContext): Promise<Login[]> {
  const { glueConnection, user, password } = settings;
  const glue =
    glueConnection === undefined
      ? undefined
      : await (await import('./glue.js')).readGlueConnection(glueConnection, context);
  const shared = {
    user: glue?.user,
    password: glue?.password,
    ...(await revealAll({ user, password }, context.secrets)),
    options: await revealAll(settings.driverOptions, context.secrets),
  };
  const urls =
    glue && settings.urls.length === 0
      ? [glue.url]
      : await Promise.all(settings.urls.map((url) => context.secrets.reveal(url)));
  for (const url of urls) rememberSecret(passwordIn(url) ?? '');
  return urls.map((url) => ({ ...shared, url }));
}

/** No URL of a round has answered. */
class Unreachable extends HeadraceError {
  /** A wrong password is not tried again, which could lock the account. */
  readonly isLasting: boolean;

  constructor(errors: readonly HeadraceError[]) {
    const lasting = errors.find(({ retryable, code }) => !retryable && code !== 'TIMED_OUT');
    super('CONNECTION_FAILED', {
      message: `Could not connect. ${errors.map(({ message }) => message).join('; ')}`,
      hint: (lasting ?? errors[0])?.hint ?? '',
      cause: errors[0],
    });
    this.isLasting = lasting !== undefined;
  }
}

async function openFirst(databases: readonly Database[], context: ConnectContext): Promise<Database> {
  const errors: HeadraceError[] = [];
  for (const database of databases) {
    try {
      await database.open();
      for (const { message } of errors) context.log('warn', `${message} Using ${database.label} instead.`);
      return database;
    } catch (thrown) {
      await database.close();
      context.signal.throwIfAborted();
      const error = asHeadraceError(thrown);
      if (!['CONNECTION_FAILED', 'TIMED_OUT', 'SQL_FAILED'].includes(error.code)) throw error;
      errors.push(error);
    }
  }
  throw new Unreachable(errors);
}

async function connect(settings: DatabaseConnection, context: ConnectContext): Promise<Database> {
  const [Driver, logins] = await Promise.all([DRIVERS[settings.type](), loginsOf(settings, context)]);
  const policy: RetryPolicy = {
    retries: settings.connectRetries,
    firstPauseMs: 500,
    growth: 2,
    signal: context.signal,
    isRetryable: (error) => error instanceof Unreachable && !error.isLasting,
  };
  return retry(policy, () => {
    const databases = logins.map((login) => new Driver(settings, login, context));
    return openFirst(databases, context);
  });
}

/** Connects for the time of `work`. Whatever that has not committed is rolled back. */
export async function withDatabase<T>(
  settings: DatabaseConnection,
  context: ConnectContext,
  work: (database: Database) => Promise<T>,
): Promise<T> {
  const database = await connect(settings, context);
  try {
    return await work(database);
  } finally {
    await database.close();
  }
}
