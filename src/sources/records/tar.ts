import { appendFileSync, createReadStream, writeFileSync } from 'node:fs';
import { Parser } from 'tar';
import type { FileToRead } from '../formats/format.js';
import { asDamage, checkLimit } from './limits.js';
import { readTail, type Unpacked } from './unpack.js';

const BLOCK = 512;
const PLAIN_FILES = ['File', 'OldFile', 'ContiguousFile'];

/** Unpacks the wanted entries. Their names are only ever shown: each goes to a temporary file of our own naming. */
export async function untar(
  { name, path, scratch, signal }: FileToRead,
  isWanted: (entry: string) => boolean,
): Promise<Unpacked[]> {
  const unpacked: Unpacked[] = [];
  const parser = new Parser({
    strict: true,
    onReadEntry: (entry) => {
      const entryName = entry.path.replace(/^(\.\/)+/, '');
      if (!PLAIN_FILES.includes(entry.type) || !isWanted(entryName)) return void entry.resume();
      const target = scratch.file('entry');
      checkLimit(name, 'entries', unpacked.push({ entry: entryName, path: target }));
      writeFileSync(target, '');
      entry.on('data', (chunk: Buffer) => appendFileSync(target, chunk));
    },
  });
  try {
    // A tar ends with blocks of zeros. One that is cut between two entries would otherwise pass for whole.
    if (readTail(path, 2 * BLOCK).some((byte) => byte !== 0)) throw new Error('its end is missing');
    // The parser calls back, and with no listener throws its errors, within each write.
    for await (const chunk of createReadStream(path, { highWaterMark: 1 << 20, signal })) parser.write(chunk as Buffer);
    parser.end();
    return unpacked;
  } catch (error) {
    throw asDamage(name, 'tar', error);
  }
}
