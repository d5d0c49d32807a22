/** The columns of Inferencer's target: declared, cut from fixed-width records, renamed, and added. */
import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { usageError } from '../../common/errors.js';
import { parseSchemaFile } from '../../definition/read/schema-file.js';
import { readTextFile } from '../../definition/read/text-file.js';
import type { WrittenColumn } from '../../definition/schema/columns.js';
import { findByName, sameName, type Column } from '../../model/column-type.js';
import type { WrittenRead } from '../../sources/formats/options.js';
import type { Settings } from '../settings.js';
import type { Job } from './job.js';
import { withOneGroup } from './patterns.js';
import { regexAt } from './read.js';

export type NamedColumn = WrittenColumn & Column;

/** Inferencer takes them from the target table, which an import cannot reach, or else from a file. */
export function targetColumns({ settings, conversion }: Job): Column[] | undefined {
  const place = settings.at('schemaFile');
  const [written, given] = [place.text(), conversion.context.columns];
  if (given !== undefined && !existsSync(given))
    throw usageError(
      `${given} does not exist.`,
      'Give --columns a file that holds, say: id bigint, total decimal(10,2)',
    );
  const file = given ?? (written !== undefined && existsSync(written) ? written : undefined);
  if (given !== undefined) place.unused('--columns was given in its place.');
  if (file === undefined) return undefined;
  conversion.context.read.add(resolve(file));
  return parseSchemaFile(file, readTextFile(file)).map(({ name, type }) => ({ name: name.toLowerCase(), type }));
}

/** Reads a list of column names separated by commas, in lower case as Inferencer takes them. */
export function namesAt(place: Settings): string[] {
  return (place.text() ?? '').split(',').flatMap((name) => name.trim().toLowerCase() || []);
}

/** The columns that are not in the records. */
function addedColumns(job: Job): Map<string, WrittenColumn> {
  const { settings, conversion } = job;
  const added = new Map<string, WrittenColumn>();
  for (const [name, place] of settings.at('dwsVars').entries()) {
    conversion.definition.vars[name] = place.text() ?? '';
    added.set(name.toLowerCase(), { audit: { value: `\${vars.${name}}` } });
  }
  for (const [name, place] of settings.at('extraDWSColumns').entries()) {
    const value = place.text()?.replace(/#(\w+)#/g, (whole, key: string) => settings.at(key).text() ?? whole);
    if (value && conversion.holdsPassword(value))
      job.unfinished(place, 'It holds a password. Give the column another value.');
    else added.set(name.toLowerCase(), { value: value === undefined || /^null$/i.test(value) ? null : value });
  }
  for (const [key, patternKey, namesKey] of [
    ['fromHeader', 'headerFormat', 'headerColumns'],
    ['fromPath', 'fileBasedTagPattern', 'fileBasedTagColumns'],
  ] as const) {
    const names = namesAt(settings.at(namesKey));
    const pattern = names.length > 0 ? regexAt(settings.at(patternKey), job) : undefined;
    for (const [i, name] of names.entries()) {
      const its = pattern && withOneGroup(pattern, i);
      if (its) added.set(name, { [key]: its });
      else job.unfinished(settings.at(namesKey), `${patternKey} has no group for ${name}. Declare it with ${key}.`);
    }
  }
  return added;
}

function layoutOf({ settings, unfinished }: Job): { start: number; length: number }[] {
  const place = settings.at('recordLayout');
  const pairs = (place.text() ?? '').split(',').map((pair) => /^\s*([1-9]\d*)\s*\|\s*([1-9]\d*)\s*$/.exec(pair));
  if (pairs.every((pair) => pair !== null))
    return pairs.map(([, start, length]) => ({ start: Number(start), length: Number(length) }));
  unfinished(place, 'This is not a list of start|length pairs. Give each column its start and length.');
  return [{ start: 1, length: 1 }];
}

function typeFor(format: string): string {
  const letters = format.replace(/'[^']*'/g, '');
  if (/[XZz]/.test(letters)) return 'timestamptz';
  return /[Hhms]/.test(letters) ? 'timestamp' : 'date';
}

/** The records' own columns, with stand-ins where a format needs names and there are none. */
function ownColumns(job: Job, read: WrittenRead, known: readonly Column[] | undefined): NamedColumn[] {
  const place = job.settings.at('schemaFile');
  const standIn = (i: number): Column => ({ name: `column_${i + 1}`, type: 'string' });
  const missing = "The settings do not name the target's columns. Declare them under columns";
  const again = 'or import again with --columns FILE';
  if (read.format === 'fixed') {
    const layout = layoutOf(job);
    if (!known) job.unfinished(place, `${missing}, in the place of column_1 and so on, ${again}.`);
    else if (known.length !== layout.length) {
      const message = `It has ${layout.length} fields for ${known.length} columns. Check the names under columns.`;
      job.unfinished(job.settings.at('recordLayout'), message);
    }
    return layout.map((cut, i) => ({ ...(known?.[i] ?? standIn(i)), ...cut }));
  }
  if (known) return read.format === 'json' || read.format === 'xml' ? optionally(job, known) : [...known];
  if (read.format === 'text' || read.header === false) {
    job.unfinished(place, `${missing}, in the file's order, ${again}.`);
    return [standIn(0)];
  }
  place.note('review', `The target's columns are inferred from the files. To be sure of them, declare them, ${again}.`);
  return [];
}

function optionally({ settings }: Job, columns: readonly Column[]): NamedColumn[] {
  const optional = settings.at('readerOptions.inferTargetSchema').flag() || undefined;
  return columns.map((column) => ({ ...column, optional }));
}

/** Gives columns the date formats of `srcFormats`. Under `mayAdd`, a column that is not declared yet is added. */
function applyFormats(
  { settings }: Job,
  columns: NamedColumn[],
  renames: readonly (readonly [string, string])[],
  mayAdd: boolean,
): void {
  for (const [from, place] of settings.at('srcFormats').entries()) {
    const format = place.text() ?? '';
    const name = (renames.find(([other]) => sameName(other, from))?.[1] ?? from).toLowerCase();
    let column = findByName(columns, name);
    if (!column && mayAdd) columns.push((column = { name, type: 'string' }));
    if (!column) place.note('review', `No column has this name yet. Give it format: ${format}.`);
    else
      Object.assign(column, {
        format,
        type: /^(date|timestamp)/.test(column.type) && !/[XZz]/.test(format) ? column.type : typeFor(format),
      });
  }
}

/**
 * Returns the table's columns, and the renames that are no part of them. `computed` are the target's columns that the
 * table makes later.
 */
export function columnsOf(
  job: Job,
  read: WrittenRead,
  target: readonly Column[] | undefined,
  computed: readonly string[],
): { columns: NamedColumn[]; rename: Record<string, string> } {
  const { settings } = job;
  const added = addedColumns(job);
  const inFile = target?.filter(({ name }) => !added.has(name) && !computed.includes(name));
  const columns = ownColumns(job, read, inFile);
  for (const [name, how] of added)
    columns.push({ name, type: findByName(target ?? [], name)?.type ?? 'string', ...how });

  const byPosition = read.format === 'fixed' || read.format === 'text' || read.header === false;
  const renames = settings
    .at('srcToTgtColMap')
    .entries()
    .map(([from, place]) => [from, place.text() ?? from] as const);
  applyFormats(job, columns, renames, !inFile && read.format !== 'fixed');
  const rename: Record<string, string> = {};
  for (const [from, to] of renames) {
    const column = findByName(columns, to);
    if (column && !byPosition && !added.has(column.name)) column.from = from;
    else if (column)
      settings
        .at('srcToTgtColMap')
        .entries()
        .find(([key]) => key === from)?.[1]
        .unused(`${column.name} is not found by a name in the file.`);
    else rename[from] = to.toLowerCase();
  }
  return { columns, rename };
}
