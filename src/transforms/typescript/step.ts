/** Runs a TypeScript step in a worker, and answers its queries. */
import type { Worker } from 'node:worker_threads';
import { asHeadraceError, HeadraceError, messageOf } from '../../common/errors.js';
import { identifier, literal } from '../../common/sql.js';
import { pathLiteral } from '../../engines/duckdb/relation.js';
import { sqlType, storedType } from '../../engines/duckdb/types.js';
import { formatType, parseType, type Column } from '../../model/column-type.js';
import type { TypeScriptStep } from '../../model/step.js';
import { checkedSql } from '../code-sql.js';
import type { StepContext, StepResult } from '../step.js';
import type { Batch, CodeResult, CodeTask, FromWorker, ToWorker } from './protocol.js';

async function* batches(written: string, file: string, context: StepContext): AsyncGenerator<Batch, void> {
  const { session, inputs } = context;
  const sql = await checkedSql(written, file, context);
  const native = await inputs.binding(() => session.describe(`select * from (${sql})`));
  const columns = native.map(({ name, type }) => ({ name, type: formatType(storedType(type)) }));
  for await (const rows of session.stream(sql)) yield { columns, rows };
}

function converse(worker: Worker, task: CodeTask, context: StepContext): Promise<CodeResult> {
  const cursors = new Map<number, AsyncGenerator<Batch, void>>();
  const send = (message: ToWorker): void => worker.postMessage(message);
  // A session runs one statement at a time, however many the code asks for at once.
  let queue = Promise.resolve();
  const fetch = async (cursor: number, sql: string): Promise<void> => {
    try {
      const source = cursors.get(cursor) ?? batches(sql, task.file, context);
      cursors.set(cursor, source);
      send({ type: 'batch', cursor, batch: (await source.next()).value ?? { columns: [], rows: [] } });
    } catch (thrown) {
      const error = asHeadraceError(thrown);
      send({ type: 'batch', cursor, failure: { ...error.toJSON(), retryable: error.retryable } });
    }
  };

  const entry = task.delivery ? 'send' : (task.entry ?? 'run');
  const listening = new AbortController();
  const listen = <T>(event: string, listener: (value: T) => void): void => {
    worker.on(event, listener);
    listening.signal.addEventListener('abort', () => worker.off(event, listener));
  };
  return new Promise<CodeResult>((resolve, reject) => {
    const ended = (how: string): void =>
      reject(
        new HeadraceError('CODE_FAILED', {
          message: `${task.file} ${how}`,
          hint: `${entry} must return, or throw.`,
        }),
      );
    listen('message', (message: FromWorker) => {
      if (message.type === 'fetch') queue = queue.then(() => fetch(message.cursor, message.sql));
      else if (message.type === 'log') context.log(message.level, message.message);
      else if (message.type === 'done') resolve(message.result);
      else reject(new HeadraceError(message.failure.code, message.failure));
    });
    listen('error', (error) => ended(`failed outside of ${entry}: ${messageOf(error)}`));
    listen('exit', () =>
      ended('ended without a result: it called process.exit, or awaits something that cannot happen.'),
    );
    context.signal.addEventListener('abort', () => reject(context.signal.reason as Error), {
      signal: listening.signal,
    });
    context.signal.throwIfAborted();
    send({ type: 'task', task });
  }).finally(() => {
    listening.abort();
    return queue;
  });
}

/** Calls a module in a worker. `spool` is where the rows that it returns are left. */
export async function callModule(
  step: TypeScriptStep,
  context: StepContext,
  overrides: Partial<CodeTask> = {},
): Promise<{ result: CodeResult; spool: string }> {
  const { workers, infoDate, columns, inputs } = context;
  const task: CodeTask = {
    module: workers.moduleUrl(step),
    file: step.file,
    options: step.options,
    labels: context.labels ?? {},
    infoDate,
    columns,
    inputs: inputs.summaries,
    hasPrevious: context.previous !== undefined,
    spool: context.scratch.file('jsonl'),
    ...overrides,
  };
  const worker = workers.take();
  const result = await converse(worker, task, context).catch(async (error: unknown) => {
    await worker.terminate();
    throw error;
  });
  workers.giveBack(worker);
  return { result, spool: task.spool };
}

/** Returns a query for the rows that the code gave, or the reason why it gave none. */
export async function runTypeScript(
  step: TypeScriptStep,
  context: StepContext,
  overrides?: Partial<CodeTask>,
): Promise<StepResult> {
  const { result, spool } = await callModule(step, context, overrides);
  if (result.kind === 'sent') throw new Error('A step answered as a sink does.');
  if (result.kind === 'query') return { status: 'ready', sql: await checkedSql(result.sql, step.file, context) };
  if (result.kind !== 'rows') return { status: result.kind, reason: result.reason };
  if (result.columns.length === 0) return { status: 'ready', sql: await context.inputs.anything() };
  return { status: 'ready', sql: readSpool(spool, result) };
}

/** The query for rows that `spoolRows` wrote. */
export function readSpool(spool: string, result: { columns: readonly Column[]; longest: number }): string {
  // Binary is spooled as escaped text, which only a cast decodes.
  const types = result.columns.map(
    ({ type }, i) => `c${i}: ${literal(sqlType(parseType(type.replace(/\bbinary(?=[,>]|$)/g, 'string'))))}`,
  );
  const items = result.columns.map(
    ({ name, type }, i) => `${type === 'null' ? 'null' : `c${i}::${sqlType(parseType(type))}`} as ${identifier(name)}`,
  );
  return `select ${items.join(', ')} from read_json(${pathLiteral(spool)}, format = 'newline_delimited', hive_partitioning = false,
    maximum_object_size = ${Math.max(1 << 24, result.longest * 4)}, columns = {${types.join(', ')}})`;
}
