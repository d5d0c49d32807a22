/** One Python process, which carries out one task at a time. */
import { spawn, type ChildProcess } from 'node:child_process';
import { createInterface } from 'node:readline';
import type { Readable, Writable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { asHeadraceError, HeadraceError } from '../../common/errors.js';
import type { Python } from '../../engines/python/interpreter.js';
import { noPython } from '../../engines/python/packages.js';
import { ownFile } from '../../platform/own-package.js';
import type { StepContext } from '../step.js';
import type { FromPython, PythonResult, PythonTask, Question, ToPython } from './protocol.js';

const GROUPED = process.platform !== 'win32';

function crash(file: string, how: number | string | null, lastWords: string): HeadraceError {
  const ending = typeof how === 'number' ? `with exit code ${how}` : `by ${how}`;
  return new HeadraceError('CODE_FAILED', {
    message: `${file} ended without a result, ${ending}${lastWords && `: ${lastWords}`}.`,
    hint:
      how === 'SIGKILL'
        ? 'It probably ran out of memory. Read its input with batches(), give it more, or lower --parallel-tasks.'
        : 'run must return its rows, or raise. Python must be 3.10 or later.',
  });
}

export class Interpreter {
  private readonly child: ChildProcess;
  private readonly messages: AsyncIterator<string>;
  /** Its exit code or signal, or why it never started. */
  private readonly ended: Promise<number | string | null | Error>;
  private log?: StepContext['log'];
  private lastWords = '';
  alive = true;

  constructor({ program, args, env }: Python) {
    // In a process group of its own, so that stopping it also stops whatever it has started.
    this.child = spawn(program, [...args, '-u', ownFile('functions/python/run_steps.py')], {
      env: { ...process.env, ...env },
      stdio: ['ignore', 'pipe', 'pipe', 'pipe', 'pipe'],
      detached: GROUPED,
    });
    const [, stdout, stderr, to, from] = this.child.stdio;
    // A write to a process that has ended is reported as its ending.
    to?.on('error', () => undefined);
    this.messages = createInterface({ input: from as Readable })[Symbol.asyncIterator]();
    // Python's own printing comes as messages. This is from native code and child processes.
    for (const input of [stdout, stderr] as Readable[])
      createInterface({ input }).on('line', (line) => this.log?.('info', (this.lastWords = line)));
    this.ended = new Promise((resolve) => {
      const end = (how: number | string | null | Error): void => {
        this.kill();
        this.alive = false;
        resolve(how);
      };
      this.child.on('error', end).on('exit', (code, signal) => end(code ?? signal));
    });
  }

  async perform(
    task: PythonTask,
    answer: (question: Question) => Promise<unknown>,
    { log, signal }: Pick<StepContext, 'log' | 'signal'>,
  ): Promise<PythonResult> {
    signal.throwIfAborted();
    const stop = (): void => void this.close();
    signal.addEventListener('abort', stop);
    [this.log, this.lastWords] = [log, ''];
    try {
      this.send(task);
      for (let message; (message = await this.receive());) {
        if (message.type === 'done') return message.result;
        if (message.type === 'failed') throw new HeadraceError(message.failure.code, message.failure);
        if (message.type === 'log') log(message.level, message.message);
        else this.send(await reply(answer(message)));
      }
      // It has closed the channel, but may yet be saying why.
      await Promise.race([this.ended, sleep(1000, undefined, { ref: false })]);
      const how = await this.close();
      signal.throwIfAborted();
      throw how instanceof Error ? noPython(how) : crash(task.file, how, this.lastWords);
    } finally {
      signal.removeEventListener('abort', stop);
    }
  }

  close(): Promise<number | string | null | Error> {
    this.kill();
    return this.ended;
  }

  private send(message: ToPython): void {
    (this.child.stdio[3] as Writable | undefined)?.write(`${JSON.stringify(message)}\n`);
  }

  private async receive(): Promise<FromPython | undefined> {
    const line = await this.messages.next();
    // Being killed may cut the last one short.
    return line.done || !line.value.endsWith('}') ? undefined : (JSON.parse(line.value) as FromPython);
  }

  private kill(): void {
    const { pid } = this.child;
    try {
      if (pid !== undefined && this.alive) process.kill(GROUPED ? -pid : pid, 'SIGKILL');
    } catch {
      // It has just ended by itself.
    }
  }
}

function reply(answering: Promise<unknown>): Promise<ToPython> {
  return answering.then(
    (answer) => ({ answer }),
    (thrown: unknown) => {
      const error = asHeadraceError(thrown);
      return { failure: { ...error.toJSON(), retryable: error.retryable } };
    },
  );
}
