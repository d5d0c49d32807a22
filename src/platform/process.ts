/** Runs another program, with no shell. */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { HeadraceError, messageOf } from '../common/errors.js';

interface ProgramOptions {
  readonly signal: AbortSignal;
  /** What to do if it cannot be started. */
  readonly hint: string;
  readonly cwd?: string;
  readonly env?: Readonly<Record<string, string | undefined>>;
  readonly onLine?: (line: string) => void;
}

const TAIL_LINES = 20;

/** Returns its exit code or the signal that ended it, and the last lines that it printed. */
export async function runProgram(
  [program = '', ...args]: readonly string[],
  { signal, hint, cwd, env, onLine }: ProgramOptions,
): Promise<{ code: number | string; tail: string[] }> {
  signal.throwIfAborted();
  // In a process group of its own, so that a time limit also stops whatever it has started.
  const detached = process.platform !== 'win32';
  const child = spawn(program, args, {
    cwd,
    env: { ...process.env, ...env },
    stdio: ['ignore', 'pipe', 'pipe'],
    detached,
  });
  const tail: string[] = [];
  for (const input of [child.stdout, child.stderr]) {
    createInterface({ input }).on('line', (line) => {
      if (tail.push(line) > TAIL_LINES) tail.shift();
      onLine?.(line);
    });
  }
  const stop = (): void => {
    try {
      if (child.pid !== undefined) process.kill(detached ? -child.pid : child.pid, 'SIGKILL');
    } catch {
      // It has just ended by itself.
    }
    child.stdout.destroy();
    child.stderr.destroy();
  };
  signal.addEventListener('abort', stop);
  try {
    const [code, killedBy] = (await once(child, 'close')) as [number | null, string];
    signal.throwIfAborted();
    return { code: code ?? killedBy, tail };
  } catch (cause) {
    signal.throwIfAborted();
    throw new HeadraceError('MISSING_DEPENDENCY', {
      message: `"${program}" could not be started: ${messageOf(cause)}.`,
      hint,
      cause,
    });
  } finally {
    signal.removeEventListener('abort', stop);
  }
}
