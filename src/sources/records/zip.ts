import { createWriteStream, statSync } from 'node:fs';
import type { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { promisify } from 'node:util';
import { crc32 } from 'node:zlib';
import yauzl, { type Entry, type Options, type ZipFile } from 'yauzl';
import { badFile, type FileToRead } from '../formats/format.js';
import { asDamage, checkLimit, unpackingBudget } from './limits.js';
import type { Unpacked } from './unpack.js';

const [STORED, DEFLATED] = [0, 8];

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

/** Unpacks the wanted entries. Their names are only ever shown: each goes to a temporary file of our own naming. */
export function unzip(
  { name, path, scratch, signal }: FileToRead,
  isWanted: (entry: string) => boolean,
): Promise<Unpacked[]> {
  return withEntries(path, async (zip, all) => {
    const entries = all.filter(({ fileName }) => isWanted(fileName));
    checkLimit(name, 'entries', entries.length);
    // The reader refuses an entry that outgrows its stated size.
    const spend = unpackingBudget(name, statSync(path).size);
    for (const { uncompressedSize } of entries) spend(uncompressedSize);
    const unpacked = [];
    for (const entry of entries) {
      if (entry.isEncrypted())
        throw badFile(name, `holds ${entry.fileName} under a password`, 'Deliver it without one.');
      if (![STORED, DEFLATED].includes(entry.compressionMethod))
        throw badFile(
          name,
          `holds ${entry.fileName} in a compression other than deflate`,
          'Deliver it with deflate, or as a tar.gz.',
        );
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
