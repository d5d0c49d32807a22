import { createHash } from 'node:crypto';
import { closeSync, createReadStream, createWriteStream, openSync, readSync, statSync, writeFileSync } from 'node:fs';
import { symlink } from 'node:fs/promises';
import { Transform } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { createGunzip } from 'node:zlib';
import { readPieces } from '../../lake/checksum.js';
import type { FileToRead } from '../formats/format.js';
import { asDamage, unpackingBudget } from './limits.js';

/** Up to `bytes` bytes of a file, starting at `from`. */
export function readHead(path: string, bytes: number, from = 0): Buffer {
  const descriptor = openSync(path, 'r');
  try {
    const buffer = Buffer.allocUnsafe(bytes);
    return buffer.subarray(0, readSync(descriptor, buffer, 0, bytes, from));
  } finally {
    closeSync(descriptor);
  }
}

/** The last `bytes` bytes of a file, or all of a shorter one. */
export function readTail(path: string, bytes: number): Buffer {
  return readHead(path, bytes, Math.max(0, statSync(path).size - bytes));
}

/** A short hash of a file's bytes. */
export async function hashFile(path: string, signal: AbortSignal): Promise<string> {
  const hash = createHash('sha256');
  await readPieces(path, (piece) => {
    signal.throwIfAborted();
    hash.update(piece);
  });
  return hash.digest('base64url').slice(0, 27);
}

type Unpacker = (file: FileToRead, target: string, spend: (bytes: number) => void) => Promise<void>;

function through(makeStream: () => NodeJS.ReadWriteStream | Promise<NodeJS.ReadWriteStream>): Unpacker {
  return async ({ path, signal }, target, spend) => {
    const counter = new Transform({
      transform(chunk: Buffer, _, done) {
        try {
          spend(chunk.length);
          done(null, chunk);
        } catch (error) {
          done(error as Error);
        }
      },
    });
    const decompressor = await makeStream();
    await pipeline(createReadStream(path), decompressor, counter, createWriteStream(target), { signal });
  };
}

/** zlib does it, as DuckDB would not notice a file cut short. */
const gunzip = through(() => createGunzip({ chunkSize: 1 << 18 }));

const bunzip = through(async () => (await import('unbzip2-stream')).default());

const unzstd: Unpacker = async ({ path, signal }, target, spend) => {
  const { Decompress } = await import('fzstd');
  const descriptor = openSync(target, 'w');
  try {
    // Each block is written as it comes, since a few bytes may stand for very many.
    const decoder = new Decompress((block) => {
      spend(block.length);
      writeFileSync(descriptor, block);
    });
    for await (const chunk of createReadStream(path, { signal })) decoder.push(chunk as Buffer);
    decoder.push(new Uint8Array(), true);
  } finally {
    closeSync(descriptor);
  }
};

/** Each with how its files start, in hexadecimal. */
const COMPRESSIONS = [
  { kind: 'gzip', mark: /^1f8b/, unpacker: gunzip },
  { kind: 'zstd', mark: /^28b52ffd/, unpacker: unzstd },
  { kind: 'bzip2', mark: /^425a683[1-9](314159265359|177245385090)/, unpacker: bunzip },
];

function compressionOf(path: string): (typeof COMPRESSIONS)[number] | undefined {
  const head = readHead(path, 10).toString('hex');
  return COMPRESSIONS.find(({ mark }) => mark.test(head));
}

/** Whether a file starts as one of the compressions that can be undone. */
export function isCompressed(path: string): boolean {
  return compressionOf(path) !== undefined;
}

/** A path at which DuckDB finds the file's plain content. */
export async function unpack(file: FileToRead): Promise<string> {
  const { name, path, scratch } = file;
  const compression = compressionOf(path);
  if (compression) {
    const plain = scratch.file('unpacked');
    await compression.unpacker(file, plain, unpackingBudget(name, statSync(path).size)).catch((error: unknown) => {
      throw asDamage(name, compression.kind, error);
    });
    return plain;
  }
  // In a glob DuckDB takes a backslash for a separator, and that cannot be escaped.
  if (process.platform === 'win32' || !path.includes('\\')) return path;
  const alias = scratch.file('alias');
  await symlink(path, alias);
  return alias;
}

/** A file of an archive, and where it has been unpacked to. */
export interface Unpacked {
  readonly entry: string;
  readonly path: string;
}
