/** ORC and SAS, which only Python has well-kept readers for. A helper rewrites them as Parquet. */
import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { HeadraceError } from '../../../common/errors.js';
import { findPython } from '../../../engines/python/interpreter.js';
import { noPython } from '../../../engines/python/packages.js';
import { ownFile } from '../../../platform/own-package.js';
import { badFile, type Format } from '../format.js';
import { READER_PACKAGES } from '../options.js';
import { readParquetFile } from '../parquet/read.js';

/** The helper's exit codes. */
const [MISSING, UNREADABLE] = [3, 4];

export function throughPython(format: keyof typeof READER_PACKAGES): Format {
  return async (file) => {
    const { name, path, requirements, scratch, signal } = file;
    const extra = READER_PACKAGES[format];
    const { program, args, env } = await findPython({ requirements, extra }, { signal });
    const target = scratch.file('parquet');
    const script = ownFile('functions/python/to_parquet.py');
    const options = { signal, env: { ...process.env, ...env } };
    await promisify(execFile)(program, [...args, script, format, path, target], options).catch((cause: unknown) => {
      signal.throwIfAborted();
      const { code, stderr = '' } = cause as { code?: unknown; stderr?: string };
      const said = stderr.trim().split('\n').at(-1)?.replaceAll(path, name);
      if (code === UNREADABLE)
        throw badFile(
          name,
          `is not a readable ${format.toUpperCase()} file (${said})`,
          'Deliver it again, whole.',
          cause,
        );
      if (code !== MISSING) throw code === 'ENOENT' ? noPython(cause) : cause;
      throw new HeadraceError('MISSING_DEPENDENCY', {
        message: `${name} is read with Python, but ${program} says: ${said}.`,
        hint: `Run "pip install ${['pyarrow', ...extra].join(' ')}", or put a requirements.txt beside the pipeline, even an empty one.`,
        cause,
      });
    });
    return readParquetFile({ ...file, path: target });
  };
}
