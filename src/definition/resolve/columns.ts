/** A table's declared columns. */
import { dirname, resolve } from 'node:path';
import { checkTellsDate, hasUnit, parsePattern } from '../../calendar/pattern.js';
import { HeadraceError } from '../../common/errors.js';
import { findByName, formatType, parseType } from '../../model/column-type.js';
import { namesInSource, type Added, type DeclaredColumn } from '../../model/declared-column.js';
import type { Site } from '../problems.js';
import { parseSchemaFile } from '../read/schema-file.js';
import { readTextFile } from '../read/text-file.js';
import type { WrittenColumn } from '../schema/columns.js';
import type { TableDefinition } from '../schema/table.js';
import { entries, overlay, type Entry, type Layer } from './models.js';
import { checkRegex } from './regex.js';

type Written = WrittenColumn & { readonly type: string };

const ORIGINS = ['from', 'length', 'fromPath', 'fromHeader', 'value', 'audit'] as const;

function checkFormat(format: string, type: string): void {
  const refuse = (message: string, hint: string): never => {
    throw new HeadraceError('BAD_DEFINITION', { message, hint });
  };
  if (!/^(date|timestamp|timestamptz)$/.test(type))
    refuse(`A ${type} column takes no format.`, 'Only dates and timestamps do.');
  if (format === 'epoch' || format === 'epochMillis') return;
  const pattern = parsePattern(format);
  checkTellsDate(pattern, format);
  if (hasUnit(pattern, 'zone') && type !== 'timestamptz') {
    refuse(`The format has an offset, which a ${type} would lose.`, 'Make the column a timestamptz.');
  }
}

function resolveAdded({ type, fromPath, fromHeader, value, audit }: Written, site: Site): Added | undefined {
  const pattern = fromPath ?? fromHeader;
  if (pattern !== undefined) {
    checkRegex(pattern, site.at(fromPath ? 'fromPath' : 'fromHeader'), { group: true });
    return { kind: fromPath ? 'path' : 'header', pattern };
  }
  if (value !== undefined) return { kind: 'constant', value: value === null ? null : String(value) };
  if (typeof audit === 'object') return { kind: 'audit', value: String(audit.value) };
  if (audit && !(audit === 'loadedAt' ? /^(string|timestamptz|date)$/i : /^string$/i).test(type))
    site.at('audit').report(`A ${type} cannot hold this.`, 'Use string or, for loadedAt, timestamptz or date.');
  return audit && { kind: audit };
}

function checkOrigin(written: Written, table: TableDefinition, site: Site): void {
  const [origin, second] = ORIGINS.filter((key) => written[key] !== undefined);
  if (second) site.at(second).report(`The column already has ${origin}.`, 'Keep one of the two.');
  if (origin && table.source === undefined)
    site.at(origin).report('This has no meaning without a source.', 'Do it in the query.');
  if (written.start !== undefined && written.length === undefined)
    site.at('start').report('The column has a start but no length.', 'Add length.');
  if (written.length !== undefined && table.read?.format !== 'fixed')
    site.at('length').report('Only fixed-width columns have a length.', 'Set read.format: fixed, or remove it.');
}

function checkRound(type: string, table: TableDefinition | undefined, site: Site): void {
  if (!/\b(\w*int|decimal|float|double|timestamp\w*)\b/.test(type))
    site.report(`A ${type} column cannot be rounded.`, 'Only numbers and timestamps can.');
  if (table && table.source === undefined) site.report('This has no meaning without a source.', 'Round in the query.');
}

/** A list of one name is that name, so that both give the same fingerprint. */
function resolveFrom(from: WrittenColumn['from']): DeclaredColumn['from'] {
  const names = [...new Set([from ?? []].flat())];
  return names.length > 1 ? names : names[0];
}

function resolveColumn(
  name: string,
  written: Written,
  table: TableDefinition | undefined,
  site: Site,
): DeclaredColumn | undefined {
  const { format, optional, round, length } = written;
  const type = site.attempt(() => formatType(parseType(written.type, { stored: false })));
  if (type === undefined) return undefined;
  if (format !== undefined) site.at('format').attempt(() => checkFormat(format, type));
  if (round) checkRound(type, table, site.at('round'));
  if (table) checkOrigin(written, table, site);
  const [from, added] = [resolveFrom(written.from), resolveAdded(written, site)];
  return { name, type, format, optional: optional || undefined, round: round || undefined, from, length, added };
}

function schemaColumns(path: string | undefined, site: Site): DeclaredColumn[] {
  if (path === undefined) return [];
  return site.attempt(() => parseSchemaFile(path, readTextFile(resolve(dirname(site.file), path)))) ?? [];
}

/** A column that is listed again keeps only its type and description, unless it gives its own. */
export function columnEntries(layers: readonly Layer[]): Entry<WrittenColumn>[] {
  return overlay<WrittenColumn>(
    layers,
    ({ written, site }) =>
      entries(written.columns, site.at('columns')).map((entry) => ({
        ...entry,
        written: typeof entry.written === 'string' ? { type: entry.written } : entry.written,
      })),
    ({ type, description }, after) => ({ type, description, ...after }),
  );
}

/**
 * Lists the declared columns. Those of a schema file come first, and one that is written in the definition takes the
 * place of its namesake there.
 */
export function resolveColumns(layers: readonly Layer[], table?: TableDefinition, site?: Site): DeclaredColumn[] {
  const own: DeclaredColumn[] = [];
  let next = 1;
  for (const { name, written: given, site: at } of columnEntries(layers)) {
    if (given.type === undefined) {
      at.report('The column has no type.', 'Add type.');
      continue;
    }
    const column = resolveColumn(name, { ...given, type: given.type }, table, at);
    if (!column) continue;
    const { length } = column;
    const start = length && (given.start ?? next);
    if (start && length) next = start + length;
    own.push({ ...column, start });
  }
  if (!table || !site) return own;
  const inFile = schemaColumns(table.read?.schema, site.at('read', 'schema')).map(
    ({ name, type }) =>
      own.find((column) => namesInSource(column).includes(name)) ?? findByName(own, name) ?? { name, type },
  );
  const columns = [...new Set([...inFile, ...own])];
  for (const { name, length, added } of table.read?.format === 'fixed' ? columns : []) {
    if (length === undefined && !added)
      site.at('columns', name).report('A fixed-width column needs a length.', 'Write { type: string, length: 10 }.');
  }
  return columns;
}
