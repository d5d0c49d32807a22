import { createWriteStream, statSync } from 'node:fs';
import type { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { promisify } from 'node:util';
import { crc32 } from 'node:zlib';
import yauzl, { type Entry, type Options, type ZipFile } from 'yauzl';
import type { FileToRead } from '../formats/format.js';
import { asDamage, checkLimit, unpackingBudget } from './limits.js';

/** Folders, and what an operating system leaves beside the files. */
const NO_DATA = /\/$|(^|\/)(__MACOSX\/|\.DS_Store$|Thumbs\.db$)/;

async function withEntries<T>(path: string, work: (zip: ZipFile, entries: Entry[]) => Promise<T>): Promise<T> {
  const zip = await promisify<string, Options, ZipFile>(yauzl.open)(path, { autoClose: false });
  try {
    const entries: Entry[] = [];
    await new Promise((resolve, reject) => {
      zip
        .on('entry', (entry: Entry) => entries.push(entry))
        .on('end', resolve)
        .on('error', reject);
    });
    return await work(zip, entries);
  } finally {
    zip.close();
  }
}

/** Unpacks every entry. Their names are only ever shown: each goes to a temporary file of our own naming. */
export function unzip({ name, path, scratch, signal }: FileToRead): Promise<{ entry: string; path: string }[]> {
  return withEntries(path, async (zip, all) => {
    const entries = all.filter(({ fileName }) => !NO_DATA.test(fileName));
    checkLimit(name, 'entries', entries.length);
    // The reader refuses an entry that outgrows its stated size.
    const spend = unpackingBudget(name, statSync(path).size);
    for (const { uncompressedSize } of entries) spend(uncompressedSize);
    const unpacked = [];
    for (const entry of entries) {
      if (entry.isEncrypted()) throw new Error(`${entry.fileName} is encrypted`);
      const target = scratch.file('entry');
      async function* checked(chunks: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
        let sum = 0;
        for await (const chunk of chunks) {
          sum = crc32(chunk, sum);
          yield chunk;
        }
        if (sum !== entry.crc32) throw new Error(`the checksum of ${entry.fileName} does not match`);
      }
      const stream = await promisify<Entry, Readable>(zip.openReadStream.bind(zip))(entry);
      await pipeline(stream, checked, createWriteStream(target), { signal });
      unpacked.push({ entry: entry.fileName, path: target });
    }
    return unpacked;
  }).catch((error: unknown) => Promise.reject(asDamage(name, 'zip', error) as Error));
}
