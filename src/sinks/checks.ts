/** Checks that several kinds of sink share. */
import { Calendar } from '../calendar/calendar.js';
import { addDays, type Day } from '../calendar/day.js';
import { formatDay, parsePattern } from '../calendar/pattern.js';
import type { Site } from '../definition/problems.js';
import { renderFileName, type FileNameValues } from '../model/file-name.js';
import { SAMPLE_DAY } from '../model/sql-template.js';
import type { SinkSurroundings } from './descriptor.js';

/** Stands in for a real delivery while a name is checked. */
export function sampleValues(infoDate: Day | undefined): FileNameValues {
  return { tableName: 't', deliveryId: `d${infoDate}`, infoDate, now: `${SAMPLE_DAY}T00:00:00` };
}

/** A sink's `fileName`, or its default. A name that would put several dates in one file is reported. */
export function checkedFileName(
  fileName: string | undefined,
  { reader: { timing, sound }, site }: SinkSurroundings,
): string {
  if (fileName === undefined) return timing.dated ? '@tableName_@infoDate' : '@tableName';
  const at = site.at('fileName');
  const render = (infoDate: Day | undefined): string => renderFileName(fileName, sampleValues(infoDate));
  if (at.attempt(() => render(timing.dated ? SAMPLE_DAY : undefined)) === undefined || !sound) return fileName;
  const dates = new Calendar(timing.cadence).datesBetween(SAMPLE_DAY, addDays(SAMPLE_DAY, 400));
  if (timing.dated && new Set(dates.map(render)).size < dates.length) {
    at.report('Different dates would be written to the same file.', 'Put @infoDate or @deliveryId in the name.');
  }
  return fileName;
}

/** Reports a pattern for dates or timestamps that is not valid. */
export function checkFormats(
  { dateFormat, timestampFormat }: { dateFormat?: string; timestampFormat?: string },
  site: Site,
): void {
  if (dateFormat !== undefined) site.at('dateFormat').attempt(() => formatDay(SAMPLE_DAY, dateFormat));
  if (timestampFormat !== undefined) site.at('timestampFormat').attempt(() => parsePattern(timestampFormat));
}

/** Whether every delivery of a date gets the same file name. */
export function isStableName(fileName: string): boolean {
  return !/@(deliveryId|timestamp)/.test(fileName);
}
