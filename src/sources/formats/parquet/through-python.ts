/** ORC and SAS, which only Python has well-kept readers for. A helper rewrites them as Parquet. */
import { HeadraceError } from '../../../common/errors.js';
import { findPython } from '../../../engines/python/interpreter.js';
import { aboutPython } from '../../../engines/python/packages.js';
import { ownFile } from '../../../platform/own-package.js';
import { runProgram } from '../../../platform/process.js';
import { badFile, type Reader } from '../format.js';
import { readParquetFile } from './read.js';

/** The helper's exit codes. */
const [MISSING, UNREADABLE] = [3, 4];

/** A reader for one of the helper's formats. `extra` are the packages that it needs besides pyarrow. */
export function throughPython(format: string, extra: readonly string[]): Reader {
  return async (file) => {
    const { name, path, requirements, scratch, signal } = file;
    const { program, args, env } = await findPython({ requirements, extra }, { signal });
    const target = scratch.file('parquet');
    const script = ownFile('functions/python/to_parquet.py');
    const command = [program, ...args, script, format, path, target];
    const { code, tail } = await runProgram(command, { ...aboutPython(), env, signal });
    const said = tail.findLast((line) => line.trim() !== '')?.replaceAll(path, name);
    if (code === UNREADABLE)
      throw badFile(name, `is not a readable ${format.toUpperCase()} file (${said})`, 'Deliver it again, whole.');
    if (code === MISSING)
      throw new HeadraceError('MISSING_DEPENDENCY', {
        message: `${name} is read with Python, but ${program} says: ${said}.`,
        hint: `Run "pip install ${['pyarrow', ...extra].join(' ')}", or put a requirements.txt beside the pipeline, even an empty one.`,
      });
    if (code !== 0) throw new Error(`Python ended with ${code} while it read ${name}: ${tail.join('\n')}`);
    return readParquetFile({ ...file, path: target });
  };
}
