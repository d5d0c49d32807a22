/** The one way to start another program. No shell is involved, so an argument is never anything but text. */
import { spawn, spawnSync, type ChildProcess } from 'node:child_process';
import { createInterface } from 'node:readline';
import type { Readable, Writable } from 'node:stream';
import { HeadraceError, messageOf } from '../common/errors.js';

export interface ProgramOptions {
  /** What the user knows the program as, such as Python, for the error if it cannot be started. */
  readonly label?: string;
  /** What to do if it cannot be started. */
  readonly hint: string;
  readonly cwd?: string;
  /** These variables are added to the environment of this process. */
  readonly env?: Readonly<Record<string, string | undefined>>;
}

interface StartOptions extends ProgramOptions {
  /** Is given each line that the program prints, other than on its channel. */
  readonly onLine?: (line: string) => void;
  /** Where the program takes requests and answers them: on standard input and output, or on descriptors 3 and 4. */
  readonly channel?: keyof typeof CHANNELS;
  /** Whether it stays in this process group, where Ctrl-C reaches it. Otherwise `kill` also ends what it has started. */
  readonly sharesGroup?: boolean;
}

/** An exit code, or the name of the signal that ended the program. */
export type ExitCode = number | string;

export interface ProgramResult {
  readonly code: ExitCode;
  /** The last lines that the program printed. */
  readonly tail: readonly string[];
}

const TAIL_LINES = 20;
const MAX_OUTPUT_BYTES = 1 << 26;

const NO_CHANNEL = { stdio: ['ignore', 'pipe', 'pipe'], requests: -1, answers: -1 } as const;
const CHANNELS = {
  standard: { stdio: ['pipe', 'pipe', 'pipe'], requests: 0, answers: 1 },
  extra: { stdio: ['ignore', 'pipe', 'pipe', 'pipe', 'pipe'], requests: 3, answers: 4 },
} as const;

function notStarted(program: string, { label, hint }: ProgramOptions, cause: unknown): HeadraceError {
  const need = label === undefined ? '' : `${label} is needed, but `;
  const message = `${need}"${program}" could not be started: ${messageOf(cause)}.`;
  return new HeadraceError('MISSING_DEPENDENCY', { message, hint, cause });
}

/** A program that runs beside this one until it ends or is killed. */
export class Subprocess {
  /** Resolves once the program has ended, to its exit code or to the reason why it never started. */
  readonly exited: Promise<ExitCode | HeadraceError>;
  /** Resolves once all of its output has been read too, which a process that it started may hold up. */
  readonly drained: Promise<void>;
  /** The last lines that it has printed. */
  readonly tail: string[] = [];
  private readonly child: ChildProcess;
  private readonly hasOwnGroup: boolean;
  private readonly requests?: Writable;
  private readonly answers?: AsyncIterator<string, undefined>;

  constructor([program = '', ...args]: readonly string[], options: StartOptions) {
    const { cwd, env, onLine, channel, sharesGroup } = options;
    const { stdio, requests, answers } = channel ? CHANNELS[channel] : NO_CHANNEL;
    this.hasOwnGroup = !sharesGroup && process.platform !== 'win32';
    const environment = { ...process.env, ...env };
    const child = spawn(program, args, { cwd, env: environment, stdio: [...stdio], detached: this.hasOwnGroup });
    this.child = child;
    this.exited = new Promise((resolve) => {
      child.on('error', (cause) => resolve(notStarted(program, options, cause)));
      child.on('exit', (code, signal) => resolve(code ?? String(signal)));
    });
    this.drained = new Promise((resolve) => child.on('close', () => resolve()));

    const streams: readonly unknown[] = child.stdio;
    // A write to a program that has ended fails, which the missing answer reports.
    this.requests = (streams[requests] as Writable | undefined)?.on('error', () => undefined);
    if (channel) this.answers = createInterface({ input: streams[answers] as Readable })[Symbol.asyncIterator]();
    for (const input of [child.stdout, child.stderr]) {
      if (!input || input === streams[answers]) continue;
      createInterface({ input }).on('line', (line) => {
        if (this.tail.push(line) > TAIL_LINES) this.tail.shift();
        onLine?.(line);
      });
    }
  }

  /** Writes one line to the program's channel. */
  send(line: string): void {
    this.requests?.write(`${line}\n`);
  }

  /** The next line on the program's channel, or nothing once the program has closed it. */
  async receive(): Promise<string | undefined> {
    return (await this.answers?.next())?.value;
  }

  /** Tells the program that no more requests will come. */
  endRequests(): void {
    this.requests?.end();
  }

  /** Ends the program at once, together with its process group if it has one of its own. */
  kill(): void {
    const { child } = this;
    try {
      if (this.hasOwnGroup && child.pid !== undefined) process.kill(-child.pid, 'SIGKILL');
      else child.kill('SIGKILL');
    } catch {
      // The program has just ended by itself.
    }
  }

  /** Stops reading the program's output, so that `drained` does not wait for a process that has left its group. */
  discardOutput(): void {
    this.child.stdout?.destroy();
    this.child.stderr?.destroy();
  }
}

/** Runs a program to its end. The signal kills it, and whatever it has started. */
export async function runProgram(
  command: readonly string[],
  { signal, ...options }: ProgramOptions & Pick<StartOptions, 'onLine'> & { readonly signal: AbortSignal },
): Promise<ProgramResult> {
  signal.throwIfAborted();
  const program = new Subprocess(command, options);
  const stop = (): void => {
    program.kill();
    program.discardOutput();
  };
  signal.addEventListener('abort', stop);
  const [code] = await Promise.all([program.exited, program.drained]);
  signal.removeEventListener('abort', stop);
  signal.throwIfAborted();
  if (code instanceof HeadraceError) throw code;
  return { code, tail: program.tail };
}

/** Runs a program to its end, for CDK constructs, which cannot wait for a promise. */
export function runProgramSync([program = '', ...args]: readonly string[], options: ProgramOptions): ProgramResult {
  const { error, status, signal, stdout, stderr } = spawnSync(program, args, {
    cwd: options.cwd,
    env: { ...process.env, ...options.env },
    encoding: 'utf8',
    maxBuffer: MAX_OUTPUT_BYTES,
  });
  if (error) throw notStarted(program, options, error);
  return { code: status ?? String(signal), tail: `${stdout}\n${stderr}`.trim().split('\n').slice(-TAIL_LINES) };
}
