/**
 * Has the `deltalake` library read a file that has a deletion vector, or whose columns are mapped by id. The library
 * reads whole tables, so it is given a local one of just that file, and only the files that have changed are read.
 */
import { copyFile, mkdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { HeadraceError } from '../../common/errors.js';
import { LOG, logFile, toLines, type Add } from '../../engines/delta/actions.js';
import { unsupportedFeature } from '../../engines/delta/snapshot.js';
import type { DeltaPlace, Snapshot } from '../../engines/delta/table.js';
import { findPython } from '../../engines/python/interpreter.js';
import { ownFile } from '../../platform/own-package.js';
import { runProgram } from '../../platform/process.js';
import type { Scratch } from '../../platform/scratch.js';
import type { FetchTools } from '../file-set.js';
import { badFile } from '../formats/format.js';
import { DELTA_PACKAGES } from './settings.js';

/** The exit codes of `read_delta.py`. */
const [MISSING, UNREADABLE] = [3, 4];

const Z85 = '0123456789abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ.-:+=^!/*?&<>()[]{}@%$#';
const Z85_UUID_LENGTH = 20;

/** The features that bear on a file's rows, as opposed to the log. */
const ROW_FEATURES = /^(columnMapping|deletionVectors|timestampNtz|typeWidening.*)$/;

export interface FileOfTable {
  readonly place: Omit<DeltaPlace, 'scratch'>;
  readonly snapshot: Snapshot;
  /** The file's path in the source. */
  readonly path: string;
  readonly add: Add;
  readonly requirements?: string;
}

/** A vector's file is named by a UUID, which the log holds in Z85: five characters for every four bytes. */
function vectorFileName(encoded: string): string {
  const hex = encoded.replace(/.{5}/g, (group) =>
    [...group]
      .reduce((sum, digit) => sum * 85 + Z85.indexOf(digit), 0)
      .toString(16)
      .padStart(8, '0'),
  );
  return `deletion_vector_${hex.replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-')}.bin`;
}

/** Makes a table of the one file, and returns its folder. */
async function localTableOf({ place, snapshot, path, add }: FileOfTable, scratch: Scratch): Promise<string> {
  const folder = scratch.file('delta');
  await mkdir(join(folder, LOG), { recursive: true });
  const bring = async (from: string, name: string): Promise<void> =>
    copyFile(await place.storage.fetch(from, scratch), join(folder, name));
  await bring(path, 'rows.parquet');
  let { deletionVector } = add;
  if (deletionVector?.storageType === 'u') {
    const { pathOrInlineDv } = deletionVector;
    const [prefix, id] = [pathOrInlineDv.slice(0, -Z85_UUID_LENGTH), pathOrInlineDv.slice(-Z85_UUID_LENGTH)];
    if (!/^[\w-]*$/.test(prefix)) throw unsupportedFeature(place, 'deletion vectors outside its folder');
    await bring(`${place.folder}${prefix && `${prefix}/`}${vectorFileName(id)}`, vectorFileName(id));
    deletionVector = { ...deletionVector, pathOrInlineDv: id };
  } else if (deletionVector && deletionVector.storageType !== 'i') {
    throw unsupportedFeature(place, 'deletion vectors outside its folder');
  }

  const { protocol, metaData } = snapshot;
  const features = protocol.readerFeatures?.filter((feature) => ROW_FEATURES.test(feature));
  const { partitionValues, size, modificationTime, stats } = add;
  const commit = toLines([
    { protocol: features ? { ...protocol, readerFeatures: features, writerFeatures: features } : protocol },
    { metaData },
    { add: { path: 'rows.parquet', dataChange: true, partitionValues, size, modificationTime, stats, deletionVector } },
  ]);
  await writeFile(join(folder, LOG, logFile(0, 'json')), commit);
  return folder;
}

/** Returns a Parquet file of the rows that are not deleted, with all of the table's columns under their present names. */
export async function readThroughLibrary(file: FileOfTable, { scratch, signal }: FetchTools): Promise<string> {
  const { path, requirements } = file;
  const [table, target] = [await localTableOf(file, scratch), scratch.file('parquet')];
  const { program, args, env } = await findPython({ requirements, extra: DELTA_PACKAGES }, { signal });
  const hint = process.env.HEADRACE_DEPLOYMENT
    ? 'Set needsPython: true on the table, and deploy again.'
    : `Install Python 3.10 or later and run pip install pyarrow "${DELTA_PACKAGES[0]}", or put a requirements.txt beside the pipeline, even an empty one.`;
  const command = [program, ...args, ownFile('functions/python/read_delta.py'), table, target];
  const { code, tail } = await runProgram(command, { label: 'Python', hint, env, signal });
  const reason = tail.at(-1) ?? code;
  if (code === 0) return target;
  if (code === MISSING) {
    const message = `${path} has a deletion vector or columns mapped by id, which Python's deltalake reads, but ${program} says: ${reason}.`;
    throw new HeadraceError('MISSING_DEPENDENCY', { message, hint });
  }
  if (code === UNREADABLE)
    throw badFile(
      path,
      `could not be read by deltalake (${reason})`,
      'Have its writer repair the table, or upgrade deltalake.',
    );
  throw new Error(`Python ended with ${code} while it read ${path}: ${tail.join('\n')}`);
}
