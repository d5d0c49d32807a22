/** Java's date patterns (`dd.MM.yyyy`): one table says how each field is written, recognised and told to DuckDB. */
import { HeadraceError } from '../common/errors.js';
import { addDays, dayOf, dayOfWeek, daysBetween, partsOf, type Day } from './day.js';

type Unit = 'year' | 'month' | 'day' | 'dayOfYear' | 'weekday' | 'time' | 'zone';

export interface Field {
  readonly letters: string;
  readonly unit: Unit;
  /** This expression matches the field at its full width. */
  readonly regex: string;
  /** This expression matches what people write when the field stands between separators. */
  readonly looseRegex?: string;
  readonly strftime: string;
  readonly write?: (day: Day, time: string) => string;
}

export type DatePattern = readonly (string | Field)[];

const MONTHS = 'January February March April May June July August September October November December'.split(' ');
const WEEKDAYS = 'Monday Tuesday Wednesday Thursday Friday Saturday Sunday'.split(' ');
const monthName = (day: Day): string => MONTHS[partsOf(day).month - 1] ?? '';
const weekdayName = (day: Day): string => WEEKDAYS[dayOfWeek(day) - 1] ?? '';
const dayOfYear = (day: Day): number => daysBetween(`${day.slice(0, 4)}-01-01` as Day, day) + 1;

type Spec = Omit<Field, 'letters'>;
const YEAR: Spec = { unit: 'year', regex: '\\d{4}', strftime: '%Y', write: (day) => day.slice(0, 4) };
const WEEKDAY: Spec = {
  unit: 'weekday',
  regex: '[A-Za-z]{3}',
  strftime: '%a',
  write: (d) => weekdayName(d).slice(0, 3),
};
const ZONE: Spec = { unit: 'zone', regex: '(?:Z|[+-]\\d\\d(?::?\\d\\d)?)', strftime: '%z' };

/** A number that is padded to two digits when its letter is doubled. */
function twoDigits(letter: string, unit: Unit, code: string, write?: Spec['write']): [string, Spec][] {
  const unpadded: Spec['write'] = write && ((day, time) => String(Number(write(day, time))));
  return [
    [letter, { unit, regex: '\\d{1,2}', strftime: `%-${code}`, write: unpadded }],
    [letter + letter, { unit, regex: '\\d{2}', looseRegex: '\\d{1,2}', strftime: `%${code}`, write }],
  ];
}

const FIELDS = new Map<string, Spec>([
  ...['y', 'yyy', 'yyyy', 'uuuu'].map((letters): [string, Spec] => [letters, YEAR]),
  ['yy', { unit: 'year', regex: '\\d{2}', strftime: '%y', write: (day) => day.slice(2, 4) }],
  ...twoDigits('M', 'month', 'm', (day) => day.slice(5, 7)),
  ['MMM', { unit: 'month', regex: '[A-Za-z]{3}', strftime: '%b', write: (day) => monthName(day).slice(0, 3) }],
  ['MMMM', { unit: 'month', regex: '[A-Za-z]{3,9}', strftime: '%B', write: monthName }],
  ...twoDigits('d', 'day', 'd', (day) => day.slice(8, 10)),
  ['DDD', { unit: 'dayOfYear', regex: '\\d{3}', strftime: '%j', write: (d) => String(dayOfYear(d)).padStart(3, '0') }],
  ...['E', 'EE', 'EEE'].map((letters): [string, Spec] => [letters, WEEKDAY]),
  ['EEEE', { unit: 'weekday', regex: '[A-Za-z]{6,9}', strftime: '%A', write: weekdayName }],
  ...twoDigits('H', 'time', 'H', (_, time) => time.slice(0, 2)),
  ...twoDigits('h', 'time', 'I', (_, time) => String(Number(time.slice(0, 2)) % 12 || 12).padStart(2, '0')),
  ...twoDigits('m', 'time', 'M', (_, time) => time.slice(3, 5)),
  ...twoDigits('s', 'time', 'S', (_, time) => time.slice(6, 8)),
  ['a', { unit: 'time', regex: '[AaPp][Mm]', strftime: '%p', write: (_, time) => (time < '12' ? 'AM' : 'PM') }],
  ...Array.from({ length: 9 }, (_, i): [string, Spec] => [
    'S'.repeat(i + 1),
    { unit: 'time', regex: `\\d{${i + 1}}`, looseRegex: '\\d{1,6}0{0,3}', strftime: i === 2 ? '%g' : '%f' },
  ]),
  ...['Z', 'X', 'XX', 'XXX', 'x', 'xx', 'xxx'].map((letters): [string, Spec] => [letters, ZONE]),
]);

function patternError(pattern: string, problem: string, hint: string): HeadraceError {
  return new HeadraceError('BAD_DATE_EXPRESSION', { message: `The date pattern "${pattern}" ${problem}.`, hint });
}

const LETTERS_HINT = "yyyy is the year, MM the month, dd the day and HH:mm:ss the time. Quote other letters: 'T'.";

/** Splits a pattern into its fields and the text between them. It refuses letters that are not supported. */
export function parsePattern(pattern: string): DatePattern {
  const parts: (string | Field)[] = [];
  for (const [text, quoted, letter] of pattern.matchAll(/'((?:[^']|'')*)'|([A-Za-z])\2*|[^A-Za-z]/g)) {
    if (text === "'") throw patternError(pattern, 'has a quote that is not closed', LETTERS_HINT);
    if (letter === undefined) {
      parts.push(quoted === undefined ? text : quoted.replaceAll("''", "'") || "'");
      continue;
    }
    const spec = FIELDS.get(text);
    if (!spec) throw patternError(pattern, `has "${text}", which is not a supported field`, LETTERS_HINT);
    parts.push({ letters: text, ...spec });
  }
  if (fieldsOf(parts).length === 0) throw patternError(pattern, 'has no date field', LETTERS_HINT);
  return parts;
}

/** The fields of a pattern, without the text between them. */
export function fieldsOf(pattern: DatePattern): Field[] {
  return pattern.filter((part) => typeof part !== 'string');
}

/** Whether a pattern has a field for this unit, in any of its spellings. */
export function hasUnit(pattern: DatePattern, unit: Unit): boolean {
  return fieldsOf(pattern).some((field) => field.unit === unit);
}

/** Writes a day, or with `time` (`HH:mm:ss`) a moment of it. */
export function formatDay(day: Day, pattern: string, time?: string): string {
  const written = parsePattern(pattern).map((part) => {
    if (typeof part === 'string') return part;
    if (!part.write || (part.unit === 'time' && time === undefined)) {
      throw patternError(pattern, `has "${part.letters}", which this value lacks`, LETTERS_HINT);
    }
    return part.write(day, time ?? '');
  });
  return written.join('');
}

/** Refuses a pattern that cannot tell a date, such as `yyyy-mm-dd`, whose `mm` is minutes. */
export function checkTellsDate(pattern: DatePattern, text: string): void {
  const tells = hasUnit(pattern, 'year') && (hasUnit(pattern, 'month') || !hasUnit(pattern, 'day'));
  if (!tells) throw patternError(text, 'lacks the year or the month', LETTERS_HINT);
}

/** The day that matched fields spell, if they agree. A month or day that is left out is the first. */
export function dayFromFields(matched: readonly (readonly [Field, string])[]): Day | undefined {
  const value = (unit: Unit): number | undefined => {
    const found = matched.find(([field]) => field.unit === unit);
    if (!found) return undefined;
    const [{ letters }, text] = found;
    if (letters === 'yy') return Number(text) + (Number(text) < 69 ? 2000 : 1900);
    if (!letters.startsWith('MMM')) return Number(text);
    return MONTHS.findIndex((name) => name.toLowerCase().startsWith(text.toLowerCase())) + 1;
  };
  const start = dayOf(value('year') ?? 0, value('month') ?? 1, value('day') ?? 1);
  const offset = matched.some(([field]) => field.unit === 'month') ? 0 : (value('dayOfYear') ?? 1) - 1;
  if (start === undefined || offset < 0 || offset > 365) return undefined;
  const day = addDays(start, offset);
  const plain = (text = ''): string => text.toLowerCase().replace(/^0+/, '');
  const agrees = ([field, text]: readonly [Field, string]): boolean =>
    field.unit === 'time' || field.unit === 'zone' || plain(field.write?.(day, '')) === plain(text);
  return matched.every(agrees) ? day : undefined;
}

/** Escapes text, so that a regular expression matches it as it stands. */
export function escapeRegex(text: string): string {
  return text.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&');
}

/** A regular expression for values in this pattern. Leading zeros are optional where separators make that safe. */
export function patternRegex(pattern: DatePattern): string {
  const isNumber = (part: string | Field | undefined): boolean =>
    typeof part === 'object' && part.regex.startsWith('\\d');
  const pieces = pattern.map((part, i) => {
    if (typeof part === 'string') return escapeRegex(part);
    return isNumber(pattern[i - 1]) || isNumber(pattern[i + 1]) ? part.regex : (part.looseRegex ?? part.regex);
  });
  return pieces.join('');
}

/** Spells a pattern for DuckDB's `strftime` and `strptime`. */
export function toStrftime(pattern: DatePattern): string {
  return pattern.map((part) => (typeof part === 'string' ? part.replaceAll('%', '%%') : part.strftime)).join('');
}
