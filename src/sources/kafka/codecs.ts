/** The client's own codecs cannot read all that Java's producer writes, so they are completed here. */
import { compressionsAlgorithms } from '@platformatic/kafka';
import { decompress } from 'fzstd';

/** Java frames snappy as the xerial library does: this mark, two version numbers, and blocks that each follow their length. */
const XERIAL_MARK = Buffer.from('\x82SNAPPY\0', 'latin1');
const XERIAL_HEADER_BYTES = 16;

const { snappy, zstd } = compressionsAlgorithms;
const rawSnappy = snappy.decompressSync;

function unframeSnappy(data: Buffer): Buffer {
  if (!data.subarray(0, XERIAL_MARK.length).equals(XERIAL_MARK)) return rawSnappy(data);
  const blocks: Buffer[] = [];
  for (let at = XERIAL_HEADER_BYTES; at < data.length;) {
    const end = at + 4 + data.readUInt32BE(at);
    blocks.push(rawSnappy(data.subarray(at + 4, end)));
    at = end;
  }
  return Buffer.concat(blocks);
}

/** Lets the client read framed snappy, and zstd on a Node that has none. The client has no option for either. */
export function completeCodecs(): void {
  Object.assign(snappy, { decompressSync: unframeSnappy });
  if (!zstd.available) Object.assign(zstd, { decompressSync: (data: Buffer) => Buffer.from(decompress(data)) });
}
