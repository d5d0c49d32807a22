/** The values of Avro's logical types, to and from exact text. */
import type { LogicalType } from './schema.js';

const DAY_MS = 86_400_000;

/** Encodes a decimal, whose `text` must have all the digits of its scale. */
export function decimalToBytes(text: string): Buffer {
  const unscaled = BigInt(text.replace('.', ''));
  const size = ((unscaled < 0n ? ~unscaled : unscaled).toString(2).length >> 3) + 1;
  const hex = BigInt.asUintN(size * 8, unscaled).toString(16);
  return Buffer.from(hex.padStart(size * 2, '0'), 'hex');
}

function decimalText(bytes: Buffer, scale: number): string {
  const unscaled = BigInt.asIntN(bytes.length * 8, BigInt(`0x0${bytes.toString('hex')}`));
  const digits = String(unscaled < 0n ? -unscaled : unscaled).padStart(scale + 1, '0');
  return (unscaled < 0n ? '-' : '') + (scale === 0 ? digits : `${digits.slice(0, -scale)}.${digits.slice(-scale)}`);
}

/** `ticks` count from 1970, in the unit that has `digits` digits to a second. */
function dateTimeText(ticks: bigint, digits: number): string {
  const perSecond = 10n ** BigInt(digits);
  const fraction = ((ticks % perSecond) + perSecond) % perSecond;
  const second = new Date(Number((ticks - fraction) / perSecond) * 1000).toISOString().slice(0, -'.000Z'.length);
  return `${second}.${String(fraction).padStart(digits, '0')}`;
}

/** A decoded value as text, with every digit. A date that the calendar does not reach is a `RangeError`. */
export function logicalText(logical: LogicalType, value: unknown): string {
  if (logical.kind === 'decimal') return decimalText(value as Buffer, logical.scale);
  if (logical.kind === 'date') return new Date(Number(value) * DAY_MS).toISOString().slice(0, -'T00:00:00.000Z'.length);
  const text = dateTimeText(BigInt(value as number | bigint), logical.digits);
  if (logical.kind === 'time') return text.slice(text.indexOf('T') + 1);
  return logical.kind === 'timestamp' ? `${text}Z` : text;
}
