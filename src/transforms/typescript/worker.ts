/** The entry point of a thread that runs the user's code. */
import { basename } from 'node:path';
import { format } from 'node:util';
import { parentPort, type MessagePort } from 'node:worker_threads';
import { HeadraceError, messageOf } from '../../common/errors.js';
import type { Row } from '../../engines/duckdb/values.js';
import type { Column } from '../../model/column-type.js';
import { asVariables } from '../labels.js';
import type { LogLevel } from '../step.js';
import type { Context, Log, SinkContext, Validation } from './api.js';
import { createContext, Query } from './context.js';
import type { CodeResult, CodeTask, Failure, FromWorker, ToWorker } from './protocol.js';
import { spoolRows } from './spool.js';

interface UserModule {
  run(context: Context): unknown;
  load(context: Context): unknown;
  check(context: Context): unknown;
  send(context: SinkContext): unknown;
  validate?(context: Context): unknown;
}

const port = parentPort as MessagePort;
const send = (message: FromWorker): void => port.postMessage(message);
const waiting = new Map<number, (reply: Extract<ToWorker, { type: 'batch' }>) => void>();
let cursors = 0;
let busy = false;

/** While code runs and no query is out, nothing keeps the thread alive, so a promise that can never settle ends it. */
function keepAlive(): void {
  if (busy && waiting.size === 0) port.unref();
  else port.ref();
}

const logAt =
  (level: LogLevel) =>
  (...values: unknown[]): void =>
    send({ type: 'log', level, message: format(...values) });
const log: Log = Object.assign(logAt('info'), { info: logAt('info'), warn: logAt('warn'), error: logAt('error') });
Object.assign(console, { log, info: log, debug: log, warn: logAt('warn'), error: logAt('error') });
process.setSourceMapsEnabled(true);

function isIterable(value: unknown): value is Iterable<unknown> | AsyncIterable<unknown> {
  return typeof value === 'object' && value !== null && (Symbol.iterator in value || Symbol.asyncIterator in value);
}

async function perform(task: CodeTask): Promise<CodeResult> {
  const read: Column[] = [];
  async function* fetch(sql: string): AsyncGenerator<readonly Row[]> {
    for (let cursor = ++cursors, first = true; ; first = false) {
      const { batch, failure } = await new Promise<Extract<ToWorker, { type: 'batch' }>>((resolve) => {
        waiting.set(cursor, resolve);
        keepAlive();
        send({ type: 'fetch', cursor, sql });
      });
      if (failure) throw new HeadraceError(failure.code, failure);
      if (!batch || batch.rows.length === 0) return;
      if (first)
        read.unshift(
          ...batch.columns.filter(({ name, type }) => !read.some((seen) => seen.name === name && seen.type === type)),
        );
      yield batch.rows;
    }
  }

  const module = (await import(task.module)) as UserModule;
  const context = createContext(task, fetch, log);
  if (task.delivery) {
    const { infoDate, options, job, sql, table } = context;
    const to = await module.send({
      infoDate,
      options,
      job,
      log,
      sql,
      rows: table('previous'),
      columns: task.columns,
      ...task.delivery,
    });
    return { kind: 'sent', to: typeof to === 'string' ? to : undefined };
  }
  if (task.entry === 'check') return { kind: 'sent', to: String(await module.check(context)) };
  if (module.validate && !task.entry) {
    const { status, reason } = ((await module.validate(context)) ?? {}) as Partial<Validation>;
    if (status === 'notReady' || status === 'skip')
      return { kind: status, reason: reason === undefined ? undefined : format(reason) };
    if (status !== 'ready') throw new TypeError(`validate must return { status: 'ready' | 'notReady' | 'skip' }.`);
  }
  const entry = task.entry ?? 'run';
  const result = await module[entry](context);
  if (result instanceof Query) return { kind: 'query', sql: result.text };
  if (!isIterable(result)) throw new TypeError(`${entry} must return a relation, or an array or iterable of rows.`);
  return { kind: 'rows', ...(await spoolRows(result, task.spool, () => [...read, ...task.columns])) };
}

/** Sets environment variables, and returns a function that puts back what was there. */
function setVariables(variables: Readonly<Record<string, string>>): () => void {
  const before = Object.keys(variables).map((name) => [name, process.env[name]] as const);
  Object.assign(process.env, variables);
  return () => {
    for (const [name, value] of before) {
      if (value === undefined) delete process.env[name];
      else process.env[name] = value;
    }
  };
}

/** Names the line of the user's code at which an error arose. */
function toFailure(error: unknown, { file }: CodeTask): Failure {
  if (error instanceof HeadraceError) return { ...error.toJSON(), retryable: error.retryable };
  const ours = new URL('../..', import.meta.url).pathname;
  const frames = error instanceof Error ? (error.stack ?? '').split('\n').filter((line) => /^\s+at /.test(line)) : [];
  const frame = frames.find((line) => !line.includes(ours) && !/node:|node_modules|<anonymous>\)/.test(line));
  const [, path, line] = /([^(\s][^(]*):(\d+):\d+\)?$/.exec(frame ?? '') ?? [];
  return {
    code: 'CODE_FAILED',
    message: `${path === undefined ? file : `${basename(path) === basename(file) ? file : basename(path)}:${line}`}: ${messageOf(error)}`,
    hint: 'Correct the code. To have a passing fault tried again, throw an error that has retryable: true.',
    retryable: typeof error === 'object' && error !== null && 'retryable' in error && error.retryable === true,
  };
}

port.on('message', (message: ToWorker) => {
  if (message.type === 'batch') {
    waiting.get(message.cursor)?.(message);
    waiting.delete(message.cursor);
  } else {
    busy = true;
    const restore = setVariables(asVariables(message.task.labels));
    void perform(message.task)
      .then(
        (result): FromWorker => ({ type: 'done', result }),
        (error: unknown): FromWorker => ({ type: 'failed', failure: toFailure(error, message.task) }),
      )
      .then((answer) => {
        restore();
        busy = false;
        keepAlive();
        send(answer);
      });
  }
  keepAlive();
});
