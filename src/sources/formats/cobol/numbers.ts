/** COBOL's numbers, as exact text. Each function returns nothing for bytes that are no number of its kind. */
import { scaled } from '../../records/tree.js';
import type { CobolNumber } from './copybook.js';

export interface NumberStyle {
  readonly ebcdic: boolean;
  readonly ieee: boolean;
}

/** A field holds whatever its bytes can, which may be more digits than its picture says. */
function digitsHeld({ usage, digits }: CobolNumber, size: number): number {
  if (usage === 'binary') return Math.ceil(size * 2.5);
  return usage === 'packed' ? size * 2 - 1 : digits;
}

/** The column type that holds every value of a field of `size` bytes. */
export function numberType(number: CobolNumber, size: number): string {
  const { usage, scale, signed } = number;
  if (usage === 'float') return 'double';
  const held = digitsHeld(number, size);
  if (scale === 0 && usage === 'binary' && size < (signed ? 9 : 8)) return size === 2 ? 'int' : 'bigint';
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
const PUNCHED = '{ABCDEFGHI}JKLMNOPQRpqrstuvwxy';

const ASCII = { zone: 0x3, space: 0x20, plus: 0x2b, minus: 0x2d, points: [0x2e, 0x2c] };
const EBCDIC = { zone: 0xf, space: 0x40, plus: 0x4e, minus: 0x60, points: [0x4b, 0x6b] };

/** The digit and the sign that one byte holds together. */
function punched(byte: number, ebcdic: boolean): { digit: number; negative: boolean } | undefined {
  if (ebcdic) {
    const [zone, digit] = [byte >> 4, byte & 0xf];
    return zone >= 0xa && digit <= 9 ? { digit, negative: zone === 0xb || zone === 0xd } : undefined;
  }
  const at = PUNCHED.indexOf(String.fromCharCode(byte));
  return at < 0 ? undefined : { digit: at % 10, negative: at >= 10 };
}

/** The places of the sign and of the decimal point among a field's bytes, or -1 for one that it lacks. */
function placesOf(
  { signed, signLeading, signSeparate, explicitPoint, scale }: CobolNumber,
  size: number,
): [number, number] {
  const signAt = signLeading ? 0 : size - 1;
  const lastDigit = signed && signSeparate && !signLeading ? size - 2 : size - 1;
  return [signed ? signAt : -1, explicitPoint ? lastDigit - scale : -1];
}

function zoned(bytes: Buffer, number: CobolNumber, ebcdic: boolean): string | undefined {
  const [signAt, pointAt] = placesOf(number, bytes.length);
  const { zone, space, plus, minus, points } = ebcdic ? EBCDIC : ASCII;
  let [digits, negative] = ['', false];
  for (let i = 0; i < bytes.length; i++) {
    const byte = bytes[i] as number;
    if (i === pointAt) {
      if (!points.includes(byte)) return undefined;
      // Spaces may stand before the point, but not after it.
      digits ||= '0';
    } else if (i === signAt && number.signSeparate) {
      if (![plus, minus, space].includes(byte)) return undefined;
      negative = byte === minus;
    } else if (byte >> 4 === zone && (byte & 0xf) <= 9) digits += byte & 0xf;
    else if (byte !== space || digits !== '') {
      // Some programs give even an unsigned number the zone of a plus.
      const mayHaveSign = i === signAt || (ebcdic && i === bytes.length - 1 && byte >> 4 === 0xc);
      const both = mayHaveSign && punched(byte, ebcdic);
      if (!both) return undefined;
      digits += both.digit;
      negative ||= both.negative;
    }
  }
  return digits === '' ? undefined : scaled(negative, digits, number.scale);
}

function binary(bytes: Buffer, { signed, scale }: CobolNumber): string | undefined {
  let n: number | bigint;
  if (bytes.length <= 4) n = signed ? bytes.readIntBE(0, bytes.length) : bytes.readUIntBE(0, bytes.length);
  else if (bytes.length === 8) n = signed ? bytes.readBigInt64BE() : bytes.readBigUInt64BE();
  else n = BigInt[signed ? 'asIntN' : 'asUintN'](8 * bytes.length, BigInt(`0x${bytes.toString('hex')}`));
  const digits = String(n).replace('-', '');
  return digits.length - Math.min(scale, 0) > 38 ? undefined : scaled(n < 0, digits, scale);
}

/** IBM's hexadecimal form: a sign, a power of 16 in excess of 64, and a fraction. */
function hexFloat(bytes: Buffer): number {
  const first = bytes[0] as number;
  const fraction = Number(BigInt(`0x${bytes.toString('hex', 1)}`));
  return (first & 0x80 ? -1 : 1) * fraction * 16 ** ((first & 0x7f) - 64 - 2 * (bytes.length - 1));
}

/** The exact text of a field's number. */
export function readNumber(bytes: Buffer, number: CobolNumber, { ebcdic, ieee }: NumberStyle): string | undefined {
  if (number.usage === 'packed') return packed(bytes, number);
  if (number.usage === 'zoned') return zoned(bytes, number, ebcdic);
  if (number.usage === 'binary') return binary(bytes, number);
  if (!ieee) return String(hexFloat(bytes));
  return String(bytes.length === 4 ? bytes.readFloatBE() : bytes.readDoubleBE());
}
