/** How Inferencer reads a file. */
import type { WrittenRead } from '../../sources/formats/options.js';
import { COBRIX_FORMATS, cobrixRead } from '../cobrix.js';
import type { Settings } from '../settings.js';
import { SPARK_FORMATS, sparkRead, type Format } from '../spark-read.js';
import type { Job } from './job.js';
import { literalOf, spelledOut, toRegex } from './patterns.js';

const FORMATS: Readonly<Record<string, Format | 'binary'>> = {
  ...SPARK_FORMATS,
  ...{ text: 'text', binary: 'binary', fixedwidth: 'fixed' },
  ...{ ...COBRIX_FORMATS, cobal: 'cobol', ebcdic: 'cobol' },
};

const NESTED = { flatten: true, explode: true };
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
    const length = options.at(`${end}Length`).integer();
    if (length === undefined) return options.at(end).flag() ? 1 : undefined;
    options.at(end).unused(`${end}Length says how many lines there are.`);
    return length || undefined;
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
  if (format === 'cobol') return { ...cobrixRead(job, options), ...NESTED };
  const read = sparkRead(format, options);
  if (format !== 'csv') return format === 'json' || format === 'xml' ? { ...read, ...NESTED } : read;
  // With the target's columns at hand, a header that Inferencer passed over is passed over here too.
  if (!known) options.at('useHeader').unused("Without the target's columns, a header always names them.");
  const byName = read.header === true && (!known || options.at('useHeader').flag() === true);
  const header = byName ? { header: undefined } : { header: false, skipLines: read.header ? 1 : undefined };
  return { ...read, delimiter: read.delimiter ?? ',', ...header };
}
