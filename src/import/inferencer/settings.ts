/** An Inferencer settings file becomes a pipeline with one table. */
import { basename, extname, posix } from 'node:path';
import type { WrittenStep } from '../../definition/schema/code.js';
import type { TableDefinition } from '../../definition/schema/table.js';
import { findByName } from '../../model/column-type.js';
import { toName, type Conversion } from '../conversion.js';
import { fileTable } from '../file-table.js';
import type { Settings } from '../settings.js';
import { toExpression } from '../spark-sql.js';
import { columnsOf, namesAt, targetColumns, type NamedColumn } from './columns.js';
import type { Job } from './job.js';
import { toGlob } from './patterns.js';
import { readProperties } from './properties.js';
import { readOf } from './read.js';

function namePattern({ settings, unfinished }: Job): string {
  const place = settings.at('sourceFilePattern');
  const found = toGlob(place.text() ?? '.*');
  if (!found) unfinished(place, 'Rewrite this pattern under files, with * and ? as its wildcards.');
  else if (!found.exact) place.note('review', `It became ${found.glob}, which matches more names.`);
  return found?.glob ?? '*';
}

/** Joins the parts of a path or a URL with one slash each, whether or not they begin or end with one. */
function joinedPath(parts: readonly (string | undefined)[]): string {
  const [base = '', ...rest] = parts.flatMap((part) => part?.trim() || []);
  const below = rest.flatMap((part) => part.split('/')).filter(Boolean);
  return [base.replace(/(?<!:\/?)\/+$/, ''), ...below].join('/') || '/';
}

/** Without a run directory, Inferencer takes files from `landing` and archives them. */
function filesOf(job: Job): Pick<TableDefinition, 'source' | 'files' | 'archive'> {
  const { settings, conversion } = job;
  const [place, run] = [settings.at('dataSourceURI'), settings.at('runId')];
  const name = settings.at('dataSource').text() ?? 'landing';
  if (!place.exists) place.note('review', "It is not set. Give the source's path.");
  const path = joinedPath([place.text() ?? '.', settings.at('dataSet').text(), run.text()]);
  if (run.value !== undefined) {
    const { source, files, isFolder } = fileTable(conversion, { place, path, from: '.', name });
    return { source, files: isFolder ? namePattern(job) : files };
  }
  const source = conversion.addSource(name, { type: 'files', path: conversion.location(place, path, '.') });
  return { source, files: posix.join('landing', namePattern(job)), archive: 'archive/{yyyy/MM/dd}' };
}

function maxRejectedOf(settings: Settings): string | undefined {
  const place = settings.at('errorThresholdPercent');
  const percent = parseFloat(String(place.value));
  if (percent >= 0 && percent < 100) {
    place.take();
    return `${percent}%`;
  }
  const instead = 'Here its row is rejected, and the file fails. To let some pass, set maxRejected.';
  place.note('review', `Without a threshold below 100, Inferencer stores a bad value as NULL. ${instead}`);
  return undefined;
}

/** A partition column of dates makes a dated table. Any other makes folders in a whole one. */
function partitioning(settings: Settings, columns: readonly NamedColumn[], newestOnly: boolean): TableDefinition {
  const [name, ...others] = namesAt(settings.at('targetPartition'));
  if (others.length > 0)
    settings
      .at('targetPartition')
      .note('review', `Only ${name} was used. To make folders by the others too, add them to storage.partitionBy.`);
  const column = name === undefined ? undefined : findByName(columns, name);
  if (column?.type === 'date' && !column.audit && !newestOnly) return { dateColumn: column.name };
  return { dated: false, storage: { partitionBy: name === undefined ? undefined : [name] } };
}

function protection({ settings, conversion }: Job): TableDefinition['protect'] {
  const place = settings.at('encryptionColumns');
  const names = namesAt(place);
  if (names.length === 0) return undefined;
  conversion.definition.keys.main = conversion.secret(settings.at('encryptionKey'), `${conversion.name}_key`);
  place.note('review', "Converted, but the cipher is another: Inferencer's values cannot be decrypted or matched.");
  return Object.fromEntries(names.map((name) => [name, 'encrypt']));
}

function rowHashOf(settings: Settings): string | undefined {
  const [place, column] = [settings.at('generateRowHash'), settings.at('generateRowHashColumn')];
  if (!place.flag()) return void column.unused('generateRowHash is not set.');
  place.note('review', "Converted, but the hashes differ from Inferencer's, which passed over NULLs.");
  return column.text()?.toLowerCase() ?? 'row_hash';
}

function explainTarget({ settings }: Job): void {
  settings.noteEach('unneeded', {
    'mode appName': 'There is no cluster on which to place or label a job.',
    'targetDatabase targetURI': 'The table is kept in the lake, and deployed it is published to Glue.',
    errorDataFormat: 'Rejected rows are in <table>__rejected.',
  });
  if (settings.at('writerFormat').oneOf({ parquet: true })) return;
  settings.noteEach('review', {
    'writerFormat writerOptions': 'The table is kept as Parquet. To deliver it in another form, add a sink.',
  });
}

/** Converts one settings file. */
export async function convert(file: string, conversion: Conversion): Promise<boolean> {
  const settings = conversion.open(readProperties(file), file);
  conversion.name = toName(basename(file, extname(file)));
  const name = toName(settings.at('targetTable', 'targetKey', 'dataSet').text() ?? conversion.name);
  const steps: WrittenStep[] = [];
  const unfinished: Job['unfinished'] = (place, message) => void steps.push(conversion.unfinishedStep(place, message));
  const job = { settings, conversion, name, unfinished };

  const target = targetColumns(job);
  const read = readOf(job, target !== undefined);
  const transformations: Record<string, string> = {};
  for (const [column, place] of settings.at('customTransformationOptions').entries())
    transformations[column.toLowerCase()] = await toExpression(conversion, place);
  const rowHash = rowHashOf(settings);
  const byPosition = read.format === 'text' || read.format === 'fixed' || read.header === false;
  const computed = [...(byPosition ? [] : Object.keys(transformations)), ...(rowHash ? [rowHash] : [])];
  const { columns, rename } = columnsOf(job, read, target, computed);
  const mode = settings.at('writeMode').oneOf({ append: 'append', overwrite: 'overwrite', delta: 'delta' });
  const { dated, dateColumn, storage } = partitioning(settings, columns, mode === 'overwrite');

  conversion.addTable(name, {
    dated,
    ...filesOf(job),
    dateColumn,
    newestOnly: mode === 'overwrite' || undefined,
    read,
    columns: Object.fromEntries(
      columns.map(({ name: key, ...column }) => [
        key,
        Object.values(column).filter((one) => one !== undefined).length > 1 ? column : column.type,
      ]),
    ),
    extraColumns: target && read.flatten ? 'drop' : undefined,
    maxRejected: maxRejectedOf(settings),
    steps,
    transformations,
    rename,
    protect: protection(job),
    rowHash,
    write: mode === 'delta' ? { mode: 'append-changed' } : undefined,
    storage,
  });
  explainTarget(job);
  return true;
}
