/** Which Python runs a pipeline's code and Headrace's own helpers, and with which packages. */
import { tmpdir } from 'node:os';
import { basename, dirname, join } from 'node:path';
import { digest } from '../../common/digest.js';
import { madeOnce } from '../../platform/cache.js';
import { Scratch } from '../../platform/scratch.js';
import { storageAt } from '../../storage/storages.js';
import { basePython, install, runPython, type Packages } from './packages.js';

export interface Python {
  readonly program: string;
  /** These come before the script. */
  readonly args: readonly string[];
  /** To be added to the environment. */
  readonly env: Readonly<Record<string, string>>;
}

interface Waiting {
  readonly signal: AbortSignal;
  readonly log?: (level: 'info', message: string) => void;
}

/** Lambda's 250 MB would not hold pandas, so a function fetches its packages when a task first needs them. */
function unpacked(url: string, signal: AbortSignal): Promise<string> {
  return madeOnce(join(tmpdir(), `headrace-python-${digest(url)}`), async (folder) => {
    const scratch = new Scratch();
    try {
      const zip = await storageAt(dirname(url)).fetch(basename(url), scratch);
      await runPython(['-m', 'zipfile', '-e', zip, folder], signal);
    } finally {
      await scratch.remove();
    }
  });
}

async function packageFolder(packages: Packages, { signal, log }: Waiting): Promise<string | undefined> {
  const deployed = process.env.HEADRACE_PYTHON_PACKAGES;
  if (deployed !== undefined) return deployed.startsWith('s3://') ? unpacked(deployed, signal) : deployed;
  if (packages.requirements === undefined || process.env.HEADRACE_DEPLOYMENT) return undefined;
  return install(packages, signal, () => log?.('info', 'Installing requirements.txt. This is done once.'));
}

/** The searches that are under way, which tasks that start together share. */
const searches = new Map<string, Promise<string | undefined>>();

/** Says how to start a Python that has these packages, and installs them first if need be. */
export async function findPython(packages: Packages, waiting: Waiting): Promise<Python> {
  const key = digest([packages.requirements, packages.extra]);
  const joined = searches.get(key);
  const search = joined ?? packageFolder(packages, waiting).finally(() => searches.delete(key));
  searches.set(key, search);
  let folder;
  try {
    folder = await search;
  } catch (error) {
    // The task that began it may have been stopped, which is no reason for this one to fail.
    if (joined && !waiting.signal.aborted) return findPython(packages, waiting);
    throw error;
  }
  // Without the machine's own packages, what runs here also runs deployed.
  return folder === undefined
    ? { program: basePython(), args: [], env: {} }
    : { program: basePython(), args: ['-S'], env: { PYTHONPATH: folder } };
}
