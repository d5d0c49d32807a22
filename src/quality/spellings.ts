/**
 * Numbers and dates as regions write them: `1.234,5`, `31/01/2025`. They are rewritten in the standard form, which the
 * exact casts then judge. What a value could mean in two ways is decided by evidence or by a setting, never by a guess.
 */
import { HeadraceError } from '../common/errors.js';
import { literal } from '../common/sql.js';
import type { Session } from '../engines/duckdb/session.js';
import type { Spelling } from '../model/source.js';
import type { Cast } from './casts.js';
import { FORMS, matches } from './text-rules.js';

export interface Conventions {
  readonly file: string;
  readonly stated: Spelling;
  readonly earlier: readonly Spelling[];
  /** Even 1.234 needs evidence. */
  readonly regional?: boolean;
}

const GAP = " '’\u00A0\u202F";
const grouped = (marks: string): string => String.raw`[+-]?[1-9]\d{0,2}([${marks}]\d{3})+`;
const INDIAN = String.raw`[+-]?[1-9]\d?(,\d\d)+,\d{3}`;
const WITH_POINT = String.raw`(${grouped(',')}|${grouped(GAP)}|${INDIAN})(\.\d+)?`;
const WITH_COMMA = String.raw`(${grouped('.')}|${grouped(GAP)})(,\d+)?|[+-]?(0|[1-9]\d*),\d+([eE][+-]\d+)?`;
const TIME = String.raw`((,? |T)\d\d?:\d\d(:\d\d(\.\d+)?)?( ?[AaPp][Mm])?)?`;
const MONTH = '(?i:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-zA-Z]*';
const YEAR_LAST = String.raw`\d\d?[-/.]\d\d?[-/.]\d{4}`;
const CLEAR_DATE = String.raw`\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?\.?[- /]${MONTH}\.?,?[- /]\d{4}|${MONTH}\.? \d\d?,? \d{4}`;

/** The first that a value matches is its kind. */
const KINDS = {
  blank: '',
  whole: String.raw`[+-]?\d+`,
  eitherPoint: String.raw`[+-]?[1-9]\d{0,2}\.\d{3}`,
  plainPoint: String.raw`[+-]?\d*\.\d+([eE][+-]?\d+)?`,
  plainDate: `${FORMS.date}|${FORMS.timestamp}`,
  eitherComma: String.raw`[+-]?[1-9]\d{0,2},\d{3}`,
  // A telephone number or an address may look like these two.
  gaps: grouped(GAP),
  dots: grouped('.'),
  point: WITH_POINT,
  comma: WITH_COMMA,
  dayFirst: String.raw`(1[3-9]|2\d|3[01])[-/.](0?[1-9]|1[0-2])[-/.]\d{4}${TIME}`,
  monthFirst: String.raw`(0?[1-9]|1[0-2])[-/.](1[3-9]|2\d|3[01])[-/.]\d{4}${TIME}`,
  // No region writes the month first with dots, and 04/04 is the same either way.
  clearDate: String.raw`(${CLEAR_DATE}|\d\d?\.\d\d?\.\d{4}|(${Array.from({ length: 12 }, (_, i) => `0?${i + 1}[-/]0?${i + 1}`).join('|')})[-/]\d{4})${TIME}`,
  eitherDate: String.raw`(0?[1-9]|1[0-2])[-/](0?[1-9]|1[0-2])[-/]\d{4}${TIME}`,
};
type Kind = keyof typeof KINDS | 'other';
const NAMES = [...Object.keys(KINDS), 'other'] as Kind[];
const NUMBERS: Kind[] = ['whole', 'eitherPoint', 'plainPoint', 'eitherComma', 'gaps', 'dots', 'point', 'comma'];
const DATES: Kind[] = ['plainDate', 'dayFirst', 'monthFirst', 'clearDate', 'eitherDate'];

interface Found {
  readonly cast: Cast;
  readonly t: string;
  readonly has: (...kinds: Kind[]) => boolean;
  readonly family?: 'number' | 'date';
}

function isCandidate({ from, to, format }: Cast): boolean {
  if (from?.type !== 'string' || from.standard || format !== undefined) return false;
  return to.type === 'null' ? from.untyped === true : /^(\w*int|dec|float|double|date|time)/.test(to.type);
}

async function survey(session: Session, sql: string, casts: readonly Cast[]): Promise<Found[]> {
  if (casts.length === 0) return [];
  const masks = casts.map(({ from }) => {
    const tests = Object.values(KINDS).map((regex, i) => `when ${matches(from?.sql ?? '', regex)} then ${1 << i}`);
    return `bit_or(case when ${from?.sql} is null then 0 ${tests.join(' ')} else ${1 << tests.length} end)`;
  });
  const [row] = await session.rows(`select [${masks.join(', ')}]::int[] as masks from (${sql})`);
  return casts.map((cast, i) => {
    const kinds = NAMES.filter((_, bit) => ((row?.masks as (number | null)[])[i] ?? 0) & (1 << bit));
    const has = (...wanted: Kind[]): boolean => wanted.some((kind) => kinds.includes(kind));
    const only = (allowed: Kind[]): boolean => kinds.every((kind) => kind === 'blank' || allowed.includes(kind));
    let family: Found['family'] = /^(date|time)/.test(cast.to.type) ? 'date' : 'number';
    if (cast.to.type === 'null') {
      const mayBeCodes = has('gaps', 'dots') && !has('point', 'comma', 'plainPoint');
      const isMixed = has('comma') && has('point', 'plainPoint');
      family = only(NUMBERS) && !mayBeCodes && !isMixed ? 'number' : only(DATES) ? 'date' : undefined;
    }
    return { cast, t: cast.from?.sql ?? '', has, family };
  });
}

/** Whether the first rows of a column that would be inferred as text are all numbers or dates in some spelling. */
export async function hasSpelledValues(session: Session, sql: string, casts: readonly Cast[]): Promise<boolean> {
  const found = await survey(session, `from (${sql}) limit 200`, casts.filter(isCandidate));
  return found.some(({ family }) => family !== undefined);
}

function standardNumber(t: string, decimal: string): string {
  const digits = `regexp_replace(${t}, ${literal(`[${GAP}${decimal === ',' ? '.' : ','}]`)}, '', 'g')`;
  if (decimal === '.') return `case when ${matches(t, WITH_POINT)} then ${digits} else ${t} end`;
  // Among decimal commas, 1.5 is no number. The note makes it fail its cast.
  return `case when ${matches(t, WITH_COMMA)} then replace(${digits}, ',', '.')
    when contains(${t}, '.') then ${t} || ' (with a decimal comma)' else ${t} end`;
}

function standardDate(t: string, order: string, compact: boolean): string {
  const day = `${YEAR_LAST}|${CLEAR_DATE}${compact ? String.raw`|\d{8}` : ''}`;
  const written = `regexp_replace(regexp_extract(trim(${t}), ${literal(`^(${day})`)}), '[-/., ]+', ' ', 'g')`;
  const parse = (text: string, formats: string[], as: string): string =>
    `strftime(try_strptime(${text}, [${formats.map(literal).join(', ')}]), '${as}')`;
  const date = `case when ${matches(t, String.raw`\d{4}.*`)} then ${parse(written, ['%Y %m %d', '%Y%m%d'], '%Y-%m-%d')}
    else ${parse(written, [order === 'mdy' ? '%m %d %Y' : '%d %m %Y', '%d %b %Y', '%d %B %Y', '%b %d %Y', '%B %d %Y'], '%Y-%m-%d')} end`;
  const time = `regexp_replace(trim(${t}), ${literal(`^(${day}),?`)}, '')`;
  const twelve = parse(`upper(replace(${time}, ' ', ''))`, ['%I:%M%p', '%I:%M:%S%p'], ' %H:%M:%S');
  return `coalesce(case when ${matches(t, `(${day})${TIME}`)} then ${date} || if(${matches(t, '.*[AaPp][Mm]')}, ${twelve}, ${time}) end, ${t})`;
}

function sole<T>(values: readonly (T | undefined)[]): T | undefined {
  const distinct = new Set(values.filter((value) => value !== undefined));
  return distinct.size === 1 ? [...distinct][0] : undefined;
}

const QUESTIONS = {
  decimal: {
    family: 'number',
    shown: ({ has }: Found) => [has('point', 'plainPoint') && '.', has('comma', 'dots') && ','],
    example: `${KINDS.eitherComma}|${KINDS.eitherPoint}`,
    doubt: 'could have a decimal mark or a thousands separator',
    hint: `Say which with read.decimal: '.' or ','`,
  },
  dateOrder: {
    family: 'date',
    shown: ({ has }: Found) => [has('dayFirst') && 'dmy', has('monthFirst') && 'mdy'],
    example: KINDS.eitherDate,
    doubt: 'could have the day or the month first',
    hint: 'Say which with read.dateOrder: dmy or mdy',
  },
};

/** Select items that put the columns of `sql` in the standard form, and what the file showed of its spelling. */
export async function respell(
  session: Session,
  sql: string,
  casts: readonly Cast[],
  { file, stated, earlier, regional }: Conventions,
): Promise<{ items: string[]; spelling?: Spelling }> {
  const all = await survey(session, sql, casts.filter(isCandidate));
  const items: string[] = [];
  const spelling: Record<string, string> = {};
  for (const key of ['decimal', 'dateOrder'] as const) {
    const { family, shown, example, doubt, hint } = QUESTIONS[key];
    const columns = all.filter((found) => found.family === family);
    const evidence = (found: Found): string[] => shown(found).filter((sign) => sign !== false);
    const [inFile, before] = [columns.flatMap(evidence), earlier.flatMap((other) => other[key] ?? [])];
    let seen = sole(inFile);
    // A file that was read without a look at its spelling may have had decimal points.
    const precedent = key === 'decimal' && earlier.some(({ decimal }) => !decimal) ? [...before, '.'] : before;
    const doubtsPoint = regional === true || [...inFile, ...before].includes(',');
    for (const found of columns) {
      const { cast, t, has } = found;
      const own = evidence(found);
      const answer =
        stated[key] ?? sole(own.length > 0 ? own : inFile.length > 0 ? inFile : before.length > 0 ? precedent : []);
      const isOpen = family === 'date' ? has('eitherDate') : has('eitherComma') || (has('eitherPoint') && doubtsPoint);
      if (answer === undefined && (isOpen || (family === 'date' && own.length > 1))) {
        const [row] = await session.rows(
          `select ${t} as value from (${sql}) where ${matches(t, isOpen ? example : KINDS.monthFirst)} limit 1`,
        );
        throw new HeadraceError('BAD_FILE', {
          message: `${file} has "${row?.value as string}" in ${cast.to.name}, ${isOpen ? `which ${doubt}` : 'among dates that have the day first'}.`,
          hint: `${hint}, or declare the column as a string.`,
        });
      }
      if (isOpen && inFile.length === 0) seen = answer;
      const compact = has('whole') && cast.to.type !== 'null';
      if (family === 'date' && (compact || has(...DATES.slice(1))))
        items.push(`${standardDate(t, answer ?? 'dmy', compact)} as ${t}`);
      const needsWork = has('eitherComma', 'gaps', 'point') || (answer === ',' && has(...NUMBERS.slice(1)));
      if (family === 'number' && needsWork) items.push(`${standardNumber(t, answer ?? '.')} as ${t}`);
    }
    const isNews = seen !== '.' || before.length > 0 || regional === true || columns.some(({ has }) => has('point'));
    if (seen !== undefined && stated[key] === undefined && isNews) spelling[key] = seen;
  }
  return { items, spelling: Object.keys(spelling).length > 0 ? spelling : undefined };
}
