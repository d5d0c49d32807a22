/** Checks a document against a schema, and keeps the sound part of it so that other checks can go on. */
import type * as z from 'zod';
import { isContainer } from '../../common/data.js';
import { suggest } from '../../common/words.js';
import type { Path, Site } from '../problems.js';
import { knownKeys } from '../schema/parts.js';

type Issue = z.core.$ZodIssue;

interface Finding {
  readonly path: Path;
  readonly message: string;
  readonly hint: string;
}

export interface Checked<T> {
  readonly value?: T;
  /** What was taken out. A complaint that follows from its absence would only be noise. */
  readonly removed: readonly Path[];
}

const KINDS: Readonly<Record<string, string>> = {
  string: 'text',
  int: 'a whole number',
  number: 'a number',
  boolean: 'true or false',
  array: 'a list',
  object: 'a set of keys',
  record: 'a set of keys',
};

function valueAt(data: unknown, path: Path): unknown {
  return path.reduce((value, key) => (isContainer(value) ? value[key] : undefined), data);
}

function show(value: unknown): string {
  if (isContainer(value)) return Array.isArray(value) ? 'The list' : 'The set of keys';
  return typeof value === 'string' ? JSON.stringify(value) : String(value);
}

function wrongKind(value: unknown, expected: readonly string[]): [string, string] {
  const kinds = [...new Set(expected.map((kind) => KINDS[kind] ?? kind))].join(' or ');
  if (value === undefined) return ['This key is missing.', `Add it, with ${kinds} as its value.`];
  if (value === null) return ['This key has no value.', `Give it ${kinds}, or remove it.`];
  const quote =
    expected.includes('string') && !Array.isArray(value) ? ' If it is meant as text, put it in quotes.' : '';
  return [`${show(value)} is the wrong kind of value.`, `It must be ${kinds}.${quote}`];
}

function notAmong(value: unknown, allowed: readonly unknown[]): [string, string] {
  if (value === undefined) return ['This key is missing.', `Set it to one of: ${allowed.join(', ')}.`];
  return [`${show(value)} is not allowed here.`, suggest(typeof value === 'string' ? value : '', allowed.map(String))];
}

function explain(issue: Issue, parent: Path, data: unknown): Finding[] {
  const path = [...parent, ...(issue.path as Path)];
  const value = valueAt(data, path);
  const one = ([message, hint]: [string, string]): Finding[] => [{ path, message, hint }];
  const written = (subject: unknown, message: string): Finding[] => {
    const [problem, hint = 'Correct it.'] = message.split('|');
    return one([`${show(subject)} ${problem}.`, hint]);
  };
  switch (issue.code) {
    case 'unrecognized_keys':
      return issue.keys.map((key) => ({
        path: [...path, key],
        message: `"${key}" is not a known key.`,
        hint: suggest(key, knownKeys(issue)),
      }));
    case 'invalid_type':
      return one(wrongKind(value, [issue.expected]));
    case 'invalid_value':
      return one(notAmong(value, issue.values));
    case 'invalid_key':
      return written(
        path.at(-1),
        issue.issues[0]?.message.includes('|') ? issue.issues[0].message : 'is not a valid name',
      );
    case 'invalid_union': {
      if ('options' in issue && issue.options) return one(notAmong(value, issue.options));
      const mismatch = (branch: Issue[]): Issue | undefined =>
        branch.find(({ code, path }) => path.length === 0 && (code === 'invalid_type' || code === 'invalid_value'));
      const meant = issue.errors.find((branch) => !mismatch(branch));
      if (meant) return meant.flatMap((inner) => explain(inner, path, data));
      const words = issue.errors.map(mismatch).find((inner) => inner?.code === 'invalid_value');
      if (words && typeof value === 'string') return explain(words, path, data);
      const kinds = issue.errors
        .map(mismatch)
        .flatMap((inner) => (inner?.code === 'invalid_type' ? [inner.expected] : []));
      return one(wrongKind(value, kinds));
    }
    case 'too_small':
      if (typeof value !== 'number') return one(['This is empty.', 'Fill it in, or remove the key.']);
      return one([`${value} is too small.`, `The least is ${issue.minimum}.`]);
    case 'too_big':
      return one([
        `${show(value)} is too ${typeof value === 'number' ? 'large' : 'long'}.`,
        `The most is ${issue.maximum}.`,
      ]);
    default:
      return written(value, issue.message);
  }
}

/** Removes the value at `path`, or if that is absent or an item of a list, what holds it. */
function remove(data: unknown, path: Path): Path {
  const holder = valueAt(data, path.slice(0, -1));
  const key = path.at(-1);
  if (key === undefined) return path;
  if (!isContainer(holder) || Array.isArray(holder) || !(key in holder)) return remove(data, path.slice(0, -1));
  Reflect.deleteProperty(holder, key);
  return path;
}

/**
 * Reports what does not fit a schema, and removes that from `data` itself. Mistakes under `excused` paths are already
 * reported, so those values are only removed.
 */
export function checkShape<T>(
  schema: z.ZodType<T>,
  data: unknown,
  site: Site,
  excused: readonly Path[] = [],
): Checked<T> {
  const removed = excused.map((path) => remove(data, path));
  const within = (path: Path) => (outer: Path) => outer.every((key, i) => key === path[i]);
  for (;;) {
    if (removed.some((path) => path.length === 0)) return { removed };
    const result = schema.safeParse(data);
    if (result.success) return { value: result.data, removed };
    const findings = result.error.issues.flatMap((issue) => explain(issue, [], data));
    for (const { path, message, hint } of findings) {
      if (!removed.some(within(path))) site.at(...path).report(message, hint);
    }
    const before = removed.length;
    for (const { path } of findings) {
      if (!removed.slice(before).some(within(path))) removed.push(remove(data, path));
    }
  }
}
