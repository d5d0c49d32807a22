/** Infers the types of text columns from all of their values. */
import type { Session } from '../engines/duckdb/session.js';
import { digitsOf, formatType, isInteger, parseType, widenSpelled } from '../model/column-type.js';
import { FORMS, matches, survivesDouble, textRule } from './text-rules.js';

const KINDS = ['blank', 'code', 'other', ...(Object.keys(FORMS) as (keyof typeof FORMS)[])] as const;
type Kind = (typeof KINDS)[number];

interface Profile {
  readonly kinds: ReadonlySet<Kind>;
  readonly whole: number;
  readonly scale: number;
  readonly fitsBigint: boolean;
  readonly fitsDouble: boolean;
}

/** More decimal places than money or measurements have. Such numbers were printed from doubles. */
const MAX_PLACES = 10;

const bit = (kind: Kind): number => 1 << KINDS.indexOf(kind);

function classify(t: string): string {
  const moment = (kind: 'date' | 'timestamp' | 'timestamptz'): string =>
    `${matches(t, FORMS[kind])} and ${textRule(t, { kind }, { inferred: true }).value} is not null`;
  const tests: [Kind, string][] = [
    ['whole', matches(t, FORMS.whole)],
    ['other', `not regexp_matches(${t}, '^\\s*([-+.0-9tTfFnNiI]|$)')`],
    ['blank', `trim(${t}, ' \t') = ''`],
    ['code', matches(t, String.raw`[+0]\d+`)],
    ...(['fraction', 'exponent', 'special', 'boolean'] as const).map((kind): [Kind, string] => [
      kind,
      matches(t, FORMS[kind]),
    ]),
    ...(['date', 'timestamp', 'timestamptz'] as const).map((kind): [Kind, string] => [kind, moment(kind)]),
  ];
  return `case when ${t} is null then 0 ${tests.map(([kind, test]) => `when ${test} then ${bit(kind)}`).join(' ')} else ${bit('other')} end`;
}

async function profiles(session: Session, sql: string, names: readonly string[]): Promise<Profile[]> {
  const measures = names.map((t, i) => {
    const where = (kinds: Kind[], value: string): string =>
      `case when k${i} in (${kinds.map(bit).join()}) then ${value} end`;
    return `[
      bit_or(k${i}),
      max(${where(['whole', 'fraction'], `strlen(split_part(trim(${t}, ' \t-'), '.', 1))`)}),
      max(${where(['fraction'], `strlen(split_part(trim(${t}, ' \t'), '.', 2))`)}),
      min(${where(['whole'], `(strlen(${t}) < 19 or try_cast(${t} as bigint) is not null)::int`)}),
      min(${where(['whole', 'fraction', 'exponent'], `case when strlen(${t}) <= 15 then 1 else ${survivesDouble(t)}::int end`)})
    ]::int[] as p${i}`;
  });
  const classes = names.map((t, i) => `${classify(t)} as k${i}`);
  const [row] = await session.rows(
    `select ${measures.join(', ')} from (select *, ${classes.join(', ')} from (${sql}))`,
  );
  return names.map((_, i) => {
    const [mask, whole, scale, fitsBigint, fitsDouble] = row?.[`p${i}`] as (number | null)[];
    const kinds = new Set(KINDS.filter((kind) => (mask ?? 0) & bit(kind)));
    return { kinds, whole: whole ?? 0, scale: scale ?? 0, fitsBigint: fitsBigint !== 0, fitsDouble: fitsDouble !== 0 };
  });
}

function decimalFor({ whole, scale }: Profile, least = 1): string | undefined {
  return whole + scale > 38
    ? undefined
    : formatType({ kind: 'decimal', precision: Math.max(least, whole + scale), scale });
}

function firstType(profile: Profile): string {
  const { kinds, fitsBigint, fitsDouble, scale } = profile;
  const only = (...allowed: Kind[]): boolean => [...kinds].every((kind) => kind === 'blank' || allowed.includes(kind));
  if (kinds.size === 0) return 'null';
  if (only('special')) return 'string';
  if (only('whole') && fitsBigint) return 'bigint';
  if (only('whole', 'fraction') && !(scale > MAX_PLACES && fitsDouble)) return decimalFor(profile, 18) ?? 'string';
  if (only('whole', 'fraction', 'exponent', 'special') && fitsDouble) return 'double';
  if (only('boolean')) return 'boolean';
  if (only('date')) return 'date';
  if (only('date', 'timestamp')) return 'timestamp';
  return only('timestamptz') ? 'timestamptz' : 'string';
}

/** A known type grows to hold more of its own kind. Other values are bad rows: one stray word must not turn a table's numbers into text. */
function widenedType(known: string, profile: Profile): string {
  const { kinds, fitsBigint } = profile;
  const type = parseType(known);
  if (isInteger(type) && kinds.has('code')) return 'string';
  if (type.kind === 'date' && kinds.has('timestamp')) return 'timestamp';
  if (!digitsOf(type)) return known;
  const needed = isInteger(type) && !kinds.has('fraction') && fitsBigint ? 'bigint' : decimalFor(profile);
  return (needed && widenSpelled(known, needed)) ?? known;
}

/** The type of each of these text columns of `sql`, starting from the one that it is known to have. */
export async function inferTypes(
  session: Session,
  sql: string,
  columns: readonly { sql: string; known?: string }[],
): Promise<string[]> {
  if (columns.length === 0) return [];
  const found = await profiles(
    session,
    sql,
    columns.map((column) => column.sql),
  );
  return found.map((profile, i) => {
    const known = columns[i]?.known ?? 'null';
    return known === 'null' ? firstType(profile) : widenedType(known, profile);
  });
}
