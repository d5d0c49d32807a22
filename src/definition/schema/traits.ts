/** What the keys of a definition declare about themselves: whether they affect rows, and whether they are SQL. */
import * as z from 'zod';
import type { Path } from '../problems.js';

export interface KeyTraits {
  /** Whether an edit of the key can give other rows from the same data. The fingerprint covers exactly these keys. */
  readonly affectsRows: boolean;
  /** Whether there is SQL in its value or anywhere below it. */
  readonly holdsSql: boolean;
}

const traits = z.registry<KeyTraits>();
const sqlTexts = z.registry<{ mayBeFile: boolean }>();

/** Gives each of these keys the same traits. Every key of a table must pass through here. */
export function declareKeys<Shape extends Record<string, z.ZodType>>(declared: KeyTraits, shape: Shape): Shape {
  for (const key of Object.values(shape)) traits.add(key, declared);
  return shape;
}

/** What a key has declared, if anything. */
export function traitsOf(key: z.core.$ZodType): KeyTraits | undefined {
  return traits.get(key);
}

/** Marks text as SQL. With `mayBeFile`, it can also be the path of a file of SQL. */
export function asSql(text: z.ZodString, { mayBeFile = false } = {}): z.ZodString {
  const marked = text.clone();
  sqlTexts.add(marked, { mayBeFile });
  return marked;
}

/** Whether text that may be either a query or a path is a path. */
export function isSqlFile(sql: string): boolean {
  return /^[^\n]*\.sql$/i.test(sql) && !/^\s*(select|with|from)\s/i.test(sql);
}

function childOf(schema: z.core.$ZodType, key: string | number): z.core.$ZodType | undefined {
  if (schema instanceof z.ZodArray) return schema.element;
  if (schema instanceof z.ZodRecord) return schema.valueType;
  const shape: z.ZodRawShape = schema instanceof z.ZodObject ? schema.shape : {};
  return Object.hasOwn(shape, key) ? shape[key] : undefined;
}

/** Whether the text at a path of a document is SQL, by what the document's schema declares. */
export function isSqlAt(schema: z.core.$ZodType | undefined, path: Path, text: string): boolean {
  if (!schema || traits.get(schema)?.holdsSql === false) return false;
  if (schema instanceof z.ZodOptional || schema instanceof z.ZodNullable) return isSqlAt(schema.unwrap(), path, text);
  if (schema instanceof z.ZodUnion) return schema.options.some((option) => isSqlAt(option, path, text));
  const [key, ...rest] = path;
  if (key !== undefined) return isSqlAt(childOf(schema, key), rest, text);
  const mark = sqlTexts.get(schema);
  return mark !== undefined && !(mark.mayBeFile && isSqlFile(text));
}
