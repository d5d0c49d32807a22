/** COBOL's numbers, as exact text. Each function returns nothing for bytes that are no number of its kind. */
import { scaled } from '../../records/tree.js';
import type { CobolNumber } from './copybook.js';

export interface NumberStyle {
  readonly ebcdic: boolean;
  readonly ieee: boolean;
}

export function numberType({ usage, digits, scale, signed }: CobolNumber, size: number): string {
  if (usage === 'float') return 'double';
  // A binary field holds whatever its bytes can, which may be more than its picture says.
  const held = usage === 'binary' ? size * 2.5 : usage === 'packed' ? size * 2 - 1 : digits;
  if (scale === 0 && usage === 'binary' && (signed || size < 8)) return size === 2 ? 'int' : 'bigint';
  if (scale === 0 && held <= 18) return held <= 9 ? 'int' : 'bigint';
  return `decimal(${Math.min(38, Math.max(held - Math.min(scale, 0), scale))},${Math.max(scale, 0)})`;
}

function packed(bytes: Buffer, { scale, signed }: CobolNumber): string | undefined {
  const hex = bytes.toString('hex');
  const negative = /[bd]$/.test(hex);
  if (!/^0*\d{1,38}[a-f]$/.test(hex) || (negative && !signed)) return undefined;
  return scaled(negative, hex.slice(0, -1), scale);
}

/** The last or first digit carries the sign: in EBCDIC in its zone, and in ASCII as one of these. */
const PUNCHED = ['{ABCDEFGHI', '}JKLMNOPQR', 'pqrstuvwxy'];

function zoned(bytes: Buffer, number: CobolNumber, ebcdic: boolean): string | undefined {
  const signAt = number.signed ? (number.signLeading ? 0 : bytes.length - 1) : -1;
  const [zone, space, plus, minus] = ebcdic ? [0xf, 0x40, 0x4e, 0x60] : [0x3, 0x20, 0x2b, 0x2d];
  let [digits, negative] = ['', false];
  for (let i = 0; i < bytes.length; i++) {
    const byte = bytes[i] as number;
    const [high, low] = [byte >> 4, byte & 0xf];
    if (i === signAt && number.signSeparate) {
      if (byte !== plus && byte !== minus && byte !== space) return undefined;
      negative = byte === minus;
    } else if (high === zone && low <= 9) digits += low;
    else if (ebcdic && low <= 9 && (i === signAt ? high >= 0xa : high === 0xc && i === bytes.length - 1)) {
      negative = high === 0xb || high === 0xd;
      digits += low;
    } else if (!ebcdic && i === signAt) {
      const at = PUNCHED.join('').indexOf(String.fromCharCode(byte));
      if (at < 0) return undefined;
      negative = at >= 10;
      digits += at % 10;
    } else if (byte !== space || digits !== '') return undefined;
  }
  return digits === '' ? undefined : scaled(negative, digits, number.scale);
}

/** IBM's hexadecimal form: a sign, a power of 16 in excess of 64, and a fraction. */
function hexFloat(bytes: Buffer): number {
  const first = bytes[0] as number;
  const fraction = Number(BigInt(`0x${bytes.toString('hex', 1)}`));
  return (first & 0x80 ? -1 : 1) * fraction * 16 ** ((first & 0x7f) - 64 - 2 * (bytes.length - 1));
}

export function readNumber(bytes: Buffer, number: CobolNumber, { ebcdic, ieee }: NumberStyle): string | undefined {
  if (number.usage === 'packed') return packed(bytes, number);
  if (number.usage === 'zoned') return zoned(bytes, number, ebcdic);
  if (number.usage === 'float')
    return String(!ieee ? hexFloat(bytes) : bytes.length === 4 ? bytes.readFloatBE() : bytes.readDoubleBE());
  let n: number | bigint;
  if (bytes.length === 8) n = number.signed ? bytes.readBigInt64BE() : bytes.readBigUInt64BE();
  else n = number.signed ? bytes.readIntBE(0, bytes.length) : bytes.readUIntBE(0, bytes.length);
  return scaled(n < 0, String(n).replace('-', ''), number.scale);
}
