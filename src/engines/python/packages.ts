/** Installs a pipeline's Python packages with pip, once, into a folder of the user's cache. */
import { execFile, execFileSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { promisify } from 'node:util';
import { digest } from '../../common/digest.js';
import { HeadraceError, messageOf, systemCode } from '../../common/errors.js';
import { displayPath } from '../../definition/problems.js';
import { readTextFile } from '../../definition/read/text-file.js';
import { cachePath, madeOnce, madeOnceSync } from '../../platform/cache.js';

export interface Packages {
  /** The path of the pipeline's `requirements.txt`. */
  readonly requirements?: string;
  /** What Headrace's own code needs besides {@link ALWAYS}. */
  readonly extra?: readonly string[];
}

/** Rows cross as Arrow, and an instant needs time zones, which some systems lack. */
const ALWAYS = ['pyarrow>=20', 'tzdata'];

const MAX_OUTPUT = 1 << 26;
const ABOUT = 'import sys, sysconfig; print(sys.implementation.cache_tag, sysconfig.get_platform())';

export function basePython(): string {
  const program = process.env.HEADRACE_PYTHON ?? (process.platform === 'win32' ? 'python' : 'python3');
  // pip runs in another folder.
  return /[\\/]/.test(program) ? resolve(program) : program;
}

export function noPython(cause: unknown): HeadraceError {
  return new HeadraceError('MISSING_DEPENDENCY', {
    message: `Python is needed, but "${basePython()}" could not be started: ${messageOf(cause)}.`,
    hint: process.env.HEADRACE_DEPLOYMENT
      ? 'Set read.format, so that the job is deployed with Python.'
      : 'Install Python 3.10 or later, or set HEADRACE_PYTHON to its path.',
    cause,
  });
}

export async function runPython(args: readonly string[], signal: AbortSignal, cwd?: string): Promise<string> {
  try {
    return (await promisify(execFile)(basePython(), args, { cwd, signal, maxBuffer: MAX_OUTPUT })).stdout;
  } catch (error) {
    signal.throwIfAborted();
    throw systemCode(error) === undefined ? error : noPython(error);
  }
}

/** The lines of a requirements file and of those that it includes. A local wheel counts by its content. */
function linesOf(file: string, above: readonly string[] = []): string[] {
  if (above.includes(file) || !existsSync(file)) return [];
  return readTextFile(file)
    .split('\n')
    .map((line) => line.replace(/(^|\s)#.*/, '').trim())
    .flatMap((line) => {
      const included = /^(?:-[rc]|--requirement|--constraint)[\s=]*(.+)/.exec(line)?.[1];
      if (included !== undefined) return [line, ...linesOf(resolve(dirname(file), included), [...above, file])];
      const wheel = resolve(dirname(file), line);
      if (line.endsWith('.whl') && existsSync(wheel)) return digest(readFileSync(wheel, 'base64'));
      return line || [];
    });
}

/** `machine` is whatever else decides which files pip chooses. */
function planOf(
  { requirements, extra = [] }: Packages,
  machine: unknown,
): { folder: string; args: string[]; cwd?: string } {
  const lines = requirements === undefined ? [] : linesOf(requirements);
  // With hashes in the file, pip refuses a package that is named a second time without one.
  const pinned = (name: string): boolean => lines.some((line) => line.startsWith(`${/^\w+/.exec(name)?.[0]}==`));
  const own = [...ALWAYS, ...extra].filter((name) => !pinned(name));
  return {
    folder: cachePath(`python-${digest([machine, lines, own])}`),
    args: [
      ...['-m', 'pip', 'install', '--quiet', '--no-input', '--disable-pip-version-check', '--no-warn-conflicts'],
      ...own,
      ...(requirements === undefined ? [] : ['--requirement', requirements]),
    ],
    cwd: requirements && dirname(requirements),
  };
}

function pipFailure(error: unknown, { requirements }: Packages, hint: string): unknown {
  if (systemCode(error) === 'ENOENT') return noPython(error);
  const { stderr } = error as { stderr?: unknown };
  if (typeof stderr !== 'string') return error;
  const said = stderr
    .trim()
    .split('\n')
    .slice(-6)
    .join('\n')
    .replace(/(?<=:\/\/)[^/\s]+@/g, '***@');
  const what = requirements === undefined ? "Headrace's packages" : displayPath(requirements);
  return new HeadraceError('MISSING_DEPENDENCY', { message: `pip could not install ${what}: ${said}`, hint });
}

/** For this machine. Returns the folder that holds the packages. */
export async function install(packages: Packages, signal: AbortSignal, onStart: () => void): Promise<string> {
  const { folder, args, cwd } = planOf(packages, await runPython(['-S', '-c', ABOUT], signal));
  return madeOnce(folder, (target) => {
    onStart();
    return runPython([...args, '--target', target], signal, cwd).catch((error: unknown) => {
      throw pipFailure(
        error,
        packages,
        'Correct the file, or set HEADRACE_PYTHON to a Python that has pip and suits it.',
      );
    });
  });
}

/** For the machine that these options of pip describe. */
export function installSync(packages: Packages, machine: readonly string[]): string {
  const { folder, args, cwd } = planOf(packages, machine);
  return madeOnceSync(folder, (target) => {
    try {
      const options = { cwd, stdio: 'pipe', encoding: 'utf8', maxBuffer: MAX_OUTPUT } as const;
      execFileSync(basePython(), [...args, ...machine, '--target', target], options);
    } catch (error) {
      const hint =
        'On AWS, each package needs a wheel for Linux. Build a missing one with "pip wheel", and list its path.';
      throw pipFailure(error, packages, hint);
    }
  });
}
