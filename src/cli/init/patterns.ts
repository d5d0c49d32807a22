/** Sorts paths into tables, and works out the pattern that finds each table's files and their dates. */
import { groupBy } from '../../common/words.js';
import { FilePattern } from '../../model/file-pattern.js';

export interface FoundTable {
  readonly name: string;
  readonly pattern: string;
  readonly dated: boolean;
  readonly monthly: boolean;
  /** The paths of its files, in the order of their dates. */
  readonly paths: readonly string[];
  /** Another pattern that fits every file just as well. */
  readonly alternative?: string;
}

const YEAR = String.raw`(?:19|20)\d\d`;
const MONTH = '(?:0[1-9]|1[0-2])';
const DAY = String.raw`(?:0[1-9]|[12]\d|3[01])`;

/** Ways to write a date, the surest first, each with the patterns that it may mean. `$1` is its separator. */
const SPELLINGS: readonly (readonly [string, ...string[]])[] = [
  [`year=${YEAR}/month=\\d\\d/day=\\d\\d`, 'year={yyyy}/month={MM}/day={dd}'],
  [`year=${YEAR}/month=\\d\\d?/day=\\d\\d?`, 'year={yyyy}/month={M}/day={d}'],
  [`${YEAR}([-_./]?)${MONTH}\\1${DAY}(?=(\\d\\d){0,3}(?!\\d))`, '{yyyy$1MM$1dd}'],
  [`${DAY}([-_.]?)${DAY}\\1${YEAR}(?!\\d)`, '{dd$1MM$1yyyy}', '{MM$1dd$1yyyy}'],
  [`${YEAR}([-_./]?)${MONTH}(?!\\d)`, '{yyyy$1MM}'],
];

/** This character marks the place of the date in a path until its pattern is chosen. */
const DATE = '\0';

interface Shape {
  readonly path: string;
  readonly template: string;
  readonly dates: readonly string[];
}

function shapeOf(path: string): Shape {
  // A pattern has no way to say these literally.
  const plain = path.replace(/[{}*]/g, '?');
  for (const [source, ...meanings] of SPELLINGS) {
    // The last date is the file's own, where a folder has one too.
    const match = [...plain.matchAll(new RegExp(`(?<!\\d)${source}`, 'g'))].at(-1);
    if (!match) continue;
    const template = plain.slice(0, match.index) + DATE + plain.slice(match.index + match[0].length);
    return { path, template, dates: meanings.map((meaning) => meaning.replaceAll('$1', match[1] ?? '')) };
  }
  return { path, template: plain, dates: [] };
}

/** Numbers, times and random ids tell one delivery from the next, and not one table from another. */
function withWildcards(template: string): string {
  return template
    .replace(/[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}|\d+(?![^./]*$)(?!bdat$)/gi, '*')
    .replace(/\*([-_.:T]?\*)+/g, '*');
}

function nameOf(template: string, fallback: string): string {
  const parts = template.replace(/(\.[a-z]\w{0,7})+$/i, '').split('/');
  const names = parts.map((part) =>
    part
      .replace(/\w+=/g, '')
      .normalize('NFKD')
      .replace(/\p{M}/gu, '')
      .toLowerCase()
      .replace(/[^a-z0-9]+/g, '_')
      .replace(/^[\d_]+|_$/g, ''),
  );
  const telling = names.filter((name) => !/^(|part(_.*)?|data|file|t|z)$/.test(name));
  return (telling.at(-1) ?? fallback).slice(0, 100).replace(/_$/, '');
}

function tableOf(shapes: readonly [Shape, ...Shape[]], fallback: string): Omit<FoundTable, 'paths'> {
  const [first] = shapes;
  const alike = shapes.every(({ template }) => template === first.template);
  const template = alike ? first.template : withWildcards(first.template);
  const fitting = [...new Set(shapes.flatMap(({ dates }) => dates))]
    .map((date) => template.replace(DATE, date))
    .filter((pattern) => shapes.every(({ path }) => new FilePattern(pattern).dateOf(path) !== undefined));
  const [pattern = template.replace(DATE, '*'), alternative] = fitting;
  const dated = fitting.length > 0;
  return {
    name: nameOf(template, fallback),
    pattern,
    dated,
    monthly: dated && !/\{[^}]*d/.test(pattern),
    alternative: alternative?.includes('{d}') || pattern.includes('{d}') ? undefined : alternative,
  };
}

/** Groups paths into tables. `fallback` names a table whose paths hold no word. */
export function tablesOf(paths: readonly string[], fallback: string): FoundTable[] {
  const kind = ({ template, dates }: Shape): string =>
    withWildcards(template) + (dates[0]?.replace(/(.)\1/g, '$1') ?? '');
  const taken = new Set(['previous']);
  return groupBy(paths.map(shapeOf), kind).map((shapes) => {
    const table = tableOf(shapes, nameOf(fallback, 'files'));
    let { name } = table;
    for (let n = 2; taken.has(name); n++) name = `${table.name}_${n}`;
    taken.add(name);
    const pattern = new FilePattern(table.pattern);
    const dated = shapes.map(({ path }) => ({ path, date: (table.dated && pattern.dateOf(path)) || '' }));
    return { ...table, name, paths: dated.sort((a, b) => a.date.localeCompare(b.date)).map(({ path }) => path) };
  });
}
