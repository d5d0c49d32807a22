/** Building blocks of the schema. A message is `what is wrong|what to do`, and follows the key's path. */
import * as z from 'zod';
import { isDay } from '../../calendar/day.js';
import type { Allowance } from '../../model/contract.js';
import { asSql } from './traits.js';

const KNOWN_KEYS = 'known keys:';

/** An object that refuses unknown keys, and remembers its own so that the nearest can be suggested. */
export function settings<Shape extends z.ZodRawShape>(shape: Shape): z.ZodObject<Shape, z.core.$strict> {
  return z.strictObject(shape, {
    error: (issue) => (issue.code === 'unrecognized_keys' ? KNOWN_KEYS + Object.keys(shape).join() : undefined),
  });
}

/** The keys that an object of {@link settings} would have accepted in place of an unknown one. */
export function knownKeys(issue: z.core.$ZodIssueUnrecognizedKeys): string[] {
  return issue.message.slice(KNOWN_KEYS.length).split(',');
}

export const record = z.record;

export const text = z.string().min(1);

export const sqlExpression = asSql(text);

/** A query, or the path of a file that holds one. */
export const sqlQuery = asSql(text, { mayBeFile: true });

export const name = z
  .string()
  .max(128)
  .regex(
    /^(?!.*__)[A-Za-z]\w*$/,
    'is not a valid name|Use letters, digits and single underscores, starting with a letter.',
  );

export const scalar = z.union([z.string(), z.number(), z.boolean()]);

export const address = z.string().regex(/^[^\s@,<>"]+@[^\s@,<>"]+$/, 'is not a mail address|Write name@example.com.');

export const allowance = z.union([
  z.int().min(0),
  z.string().regex(/^(100|\d{1,2}(\.\d+)?) ?%$/, 'is not a count or a percentage|Write, say, 10 or 1%.'),
]);

/** Reads a count of rows, or a percentage such as `1%`. */
export function toAllowance(written: number | string = 0): Allowance {
  return typeof written === 'number' ? { rows: written } : { percent: parseFloat(written) };
}

export const date = z.string().refine(isDay, 'is not a date|Write it as yyyy-MM-dd.');

export const days = z.int().min(0).max(36_500);

export const character = z.string().regex(/^([^\r\n]|\\t)$/, 'must be one character|Write, say, ";" or "\\t".');

const UNITS = { ms: 1, s: 1000, m: 60_000, h: 3_600_000 };
const DURATION = /^([1-9]\d{0,5}) ?(ms|s|m|h)$/;

export const duration = z.string().regex(DURATION, 'is not a length of time|Write, say, 90s, 10m or 2h.');

/** Reads a length of time that has passed {@link duration}, such as `90s`. */
export function milliseconds(written: string): number {
  const [, amount, unit] = DURATION.exec(written) ?? [];
  // Timers overflow beyond this, which is 24 days.
  return Math.min(Number(amount) * UNITS[unit as keyof typeof UNITS], 2 ** 31 - 1);
}

/** `\t` is accepted as written in single quotes, where YAML does not turn it into a tab. */
export function toCharacter<T extends string | undefined>(written: T): T | string {
  return written === '\\t' ? '\t' : written;
}

const SECONDS: Readonly<Record<string, number>> = { s: 1, m: 60, h: 3600, d: 86_400, w: 604_800 };

/** Reads the threshold of a rule, such as `2h` or `1w`. */
export function seconds(span = '0s'): number {
  return parseInt(span) * (SECONDS[span.slice(-1)] ?? 0);
}

/** Whether one of these schemas is the one for a written `type`. */
export function describesType(schemas: readonly z.ZodObject[], type: string): boolean {
  return schemas.some(({ shape }) => z.safeParse(shape.type as z.ZodType, type).success);
}
