import { abridge } from '../common/words.js';
import { addDays, addMonths, endOfMonth, type Day, type DayRange } from './day.js';

interface Stride {
  readonly label: string;
  readonly next: (day: Day) => Day;
}

const STRIDES: readonly Stride[] = [
  { label: '', next: (day) => addDays(day, 1) },
  { label: ' (weekly)', next: (day) => addDays(day, 7) },
  { label: ' (monthly)', next: (day) => addMonths(day, 1) },
  { label: ' (monthly)', next: (day) => endOfMonth(addDays(day, 1)) },
];

/** Writes a range as `--info-date` takes it: `from..to`, or one date alone. */
export function describeRange({ from, to }: DayRange): string {
  return from === to ? from : `${from}..${to}`;
}

/** Folds dates into ranges for people to read: `2025-03-01..2025-03-09, 2025-03-12`. */
export function describeDays(days: readonly Day[], most = 6): string {
  const sorted = [...new Set(days)].sort();
  const pieces: string[] = [];
  for (let start = 0; start < sorted.length;) {
    let [end, label] = [start, ''];
    for (const stride of STRIDES) {
      let last = start;
      while (last + 1 < sorted.length && stride.next(sorted[last] as Day) === sorted[last + 1]) last++;
      // Two dates a week or a month apart are not yet a pattern.
      if (last > end && (stride.label === '' || last - start > 1)) [end, label] = [last, stride.label];
    }
    pieces.push(describeRange({ from: sorted[start] as Day, to: sorted[end] as Day }) + label);
    start = end + 1;
  }
  return abridge(pieces, most);
}
