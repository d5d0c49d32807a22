/** How Inferencer reads a file. */
import { existsSync } from 'node:fs';
import { readTextFile } from '../../definition/read/text-file.js';
import { parseCopybook } from '../../sources/formats/cobol/copybook.js';
import type { WrittenRead } from '../../sources/formats/options.js';
import type { Settings } from '../settings.js';
import { SPARK_FORMATS, sparkRead, type Format } from '../spark-read.js';
import type { Job } from './job.js';
import { literalOf, spelledOut, toRegex } from './patterns.js';

const FORMATS: Readonly<Record<string, Format | 'binary'>> = {
  ...SPARK_FORMATS,
  ...{ text: 'text', binary: 'binary', fixedwidth: 'fixed' },
  ...{ cobol: 'cobol', cobal: 'cobol', ebcdic: 'cobol', 'za.co.absa.cobrix': 'cobol' },
};

const NESTED = { flatten: true, explode: true };
const BLANK_COPYBOOK = '       01  RECORD.\n           05  TODO  PIC X.\n';

/** Reads a Java regular expression. One that JavaScript would read differently is left to fill in. */
export function regexAt(place: Settings, { unfinished }: Job): string | undefined {
  const written = place.text();
  const regex = written && toRegex(written);
  if (written && !regex) unfinished(place, "Rewrite this pattern in JavaScript's syntax, and add it to the table.");
  return regex;
}

function recordOptions(format: 'text' | 'fixed', job: Job): WrittenRead {
  const { settings } = job;
  const options = settings.at('readerOptions');
  const lines = (end: string): number | undefined => {
    const flag = options.at(end).flag();
    return (options.at(`${end}Length`).integer() ?? (flag ? 1 : 0)) || undefined;
  };
  const between = settings.at('recordDelimiter').text();
  const fields = format === 'text' ? settings.at('fieldDelimiter') : undefined;
  const delimiter = literalOf(fields?.text() ?? ',');
  return {
    format,
    delimiter: delimiter === undefined || delimiter === ',' ? undefined : spelledOut(delimiter),
    delimiterPattern: fields && delimiter === undefined ? regexAt(fields, job) : undefined,
    recordDelimiter: between === undefined || /^\r?\n$/.test(between) ? undefined : spelledOut(between),
    skipLines: lines('header'),
    footerLines: lines('footer'),
    recordFilter: regexAt(options.at('recordFormat'), job),
    cleanse: regexAt(settings.at('cleanseChar'), job),
  };
}

function copybookOf({ settings, conversion, name, unfinished }: Job): string {
  const place = settings.at('readerOptions.copybook_contents', 'readerOptions.copybook');
  const written = place.text() ?? '';
  try {
    const text = existsSync(written) ? readTextFile(written) : written;
    parseCopybook(text);
    return conversion.addFile('schemas', name, 'cpy', text);
  } catch {
    const path = conversion.addFile('schemas', name, 'cpy', BLANK_COPYBOOK);
    unfinished(place, `The copybook was not found, or cannot be read. Put it in ${path}.`);
    return path;
  }
}

/** Returns the table's `read` options. `known` says whether the target's columns are known. */
export function readOf(job: Job, known: boolean): WrittenRead {
  const { settings } = job;
  const [place, options] = [settings.at('readerFormat'), settings.at('readerOptions')];
  const format = place.oneOf(FORMATS);
  if (format === undefined) {
    if (place.exists) job.unfinished(place, 'Headrace does not read this format. Set read.format to one that it does.');
    else place.note('review', "It is not set, so the format is told from each file's name and content.");
    return {};
  }
  if (format === 'binary') return { ...recordOptions('text', job), encoding: 'binary' };
  if (format === 'text' || format === 'fixed') return recordOptions(format, job);
  if (format === 'cobol') {
    options.at('schema_retention_policy').oneOf({ collapse_root: true });
    const records = options.at('is_record_sequence').flag() ? 'rdw-little-endian' : undefined;
    return { copybook: copybookOf(job), records, ...NESTED };
  }
  const read = sparkRead(format, options);
  if (format !== 'csv') return format === 'json' || format === 'xml' ? { ...read, ...NESTED } : read;
  // With the target's columns at hand, a header that Inferencer passed over is passed over here too.
  const byName = read.header === true && (options.at('useHeader').flag() === true || !known);
  const header = byName ? { header: undefined } : { header: false, skipLines: read.header ? 1 : undefined };
  return { ...read, delimiter: read.delimiter ?? ',', ...header };
}
