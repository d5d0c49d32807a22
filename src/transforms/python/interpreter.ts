/** One Python process, which carries out one task at a time. */
import { setTimeout as sleep } from 'node:timers/promises';
import { asHeadraceError, HeadraceError } from '../../common/errors.js';
import type { Python } from '../../engines/python/interpreter.js';
import { aboutPython } from '../../engines/python/packages.js';
import { ownFile } from '../../platform/own-package.js';
import { Subprocess, type ExitCode } from '../../platform/process.js';
import type { StepContext } from '../step.js';
import type { FromPython, PythonResult, PythonTask, Question, ToPython } from './protocol.js';

function crashError(file: string, code: ExitCode, lastLine: string): HeadraceError {
  const how = typeof code === 'number' ? `with exit code ${code}` : `by ${code}`;
  return new HeadraceError('CODE_FAILED', {
    message: `${file} ended without a result, ${how}${lastLine && `: ${lastLine}`}.`,
    hint:
      code === 'SIGKILL'
        ? 'It probably ran out of memory. Read its input with batches(), give it more, or lower --parallel-tasks.'
        : 'run must return its rows, or raise. Python must be 3.10 or later.',
  });
}

/** A running `functions/python/run_steps.py`. It is kept between tasks, so that imports are paid for once. */
export class Interpreter {
  private readonly process: Subprocess;
  private readonly exited: Subprocess['exited'];
  private log?: StepContext['log'];
  private lastLine = '';
  alive = true;

  constructor({ program, args, env }: Python) {
    this.process = new Subprocess([program, ...args, '-u', ownFile('functions/python/run_steps.py')], {
      ...aboutPython(),
      env,
      channel: 'extra',
      // Python's own printing comes as messages. These lines are from native code and child processes.
      onLine: (line) => this.log?.('info', (this.lastLine = line)),
    });
    this.exited = this.process.exited.finally(() => {
      // What the user's code has started must not outlive it.
      this.process.kill();
      this.alive = false;
    });
  }

  /** Carries out a task, and has `answer` serve what its code asks for on the way. The signal kills the process. */
  async perform(
    task: PythonTask,
    answer: (question: Question) => Promise<unknown>,
    { log, signal }: Pick<StepContext, 'log' | 'signal'>,
  ): Promise<PythonResult> {
    signal.throwIfAborted();
    const stop = (): void => void this.close();
    signal.addEventListener('abort', stop);
    [this.log, this.lastLine] = [log, ''];
    try {
      this.send(task);
      for (let message; (message = await this.receive());) {
        if (message.type === 'done') return message.result;
        if (message.type === 'failed') throw new HeadraceError(message.failure.code, message.failure);
        if (message.type === 'log') log(message.level, message.message);
        else this.send(await reply(answer(message)));
      }
      // Python has closed the channel, but may still be printing why.
      await Promise.race([this.exited, sleep(1000, undefined, { ref: false })]);
      const code = await this.close();
      signal.throwIfAborted();
      throw code instanceof HeadraceError ? code : crashError(task.file, code, this.lastLine);
    } finally {
      signal.removeEventListener('abort', stop);
    }
  }

  /** Kills the process, and waits for it to end. */
  close(): Subprocess['exited'] {
    if (this.alive) this.process.kill();
    return this.exited;
  }

  private send(message: ToPython): void {
    this.process.send(JSON.stringify(message));
  }

  private async receive(): Promise<FromPython | undefined> {
    const line = await this.process.receive();
    // A kill may cut the last message short.
    return line?.endsWith('}') ? (JSON.parse(line) as FromPython) : undefined;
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
