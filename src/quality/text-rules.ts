/**
 * How text becomes a typed value. DuckDB's own casts round (`'1.5'` to 2), accept oddities (`'0x10'`, `'epoch'`) and
 * drop offsets, so each rule also says when its result is exactly what the text meant.
 */
import { hasUnit, parsePattern, patternRegex, toStrftime } from '../calendar/pattern.js';
import { literal } from '../common/sql.js';
import { sqlType } from '../engines/duckdb/types.js';
import { digitsOf, type ColumnType } from '../model/column-type.js';

/** SQL for a conversion of the text `t`. The checks are given the name of its result, and are asked only if that is not NULL. */
export interface TextRule {
  readonly value: string;
  /** A cheap test that settles the usual case. */
  readonly plainly?: (v: string) => string;
  readonly exact: (v: string) => string;
}

const DATE = String.raw`\d{4}-\d\d?-\d\d?`;
const TIME = String.raw`\d\d?:\d\d(:\d\d(\.\d{1,6}0*)?)?`;
const OFFSET = String.raw` ?(Z|UTC|[+-]\d\d(:?\d\d)?)`;
const NUMBER = String.raw`[+-]?(\d+\.?\d*|\.\d+)`;
const ANY_NUMBER = String.raw`${NUMBER}([eE][+-]?\d+)?`;
const WHOLE = String.raw`-?(0|[1-9]\d*)`;

/** The forms that inference recognises. They leave out what might be a code, such as `007`, `+47` or `12E3`. */
export const FORMS = {
  whole: WHOLE,
  fraction: String.raw`(${WHOLE}|-?)\.\d+`,
  exponent: String.raw`${WHOLE}(\.\d+[eE][+-]?|[eE][+-])\d{1,3}`,
  special: '(?i:nan|[+-]?inf(inity)?)',
  boolean: '(?i:true|false)',
  date: String.raw`\d{4}-\d\d-\d\d`,
  timestamp: String.raw`\d{4}-\d\d-\d\d[ T]${TIME}`,
  timestamptz: String.raw`\d{4}-\d\d-\d\d[ T]${TIME}${OFFSET}`,
};

/** SQL for whether all of the text `t`, but for white space around it, matches a regular expression. */
export function matches(t: string, regex: string): string {
  return `regexp_full_match(${t}, ${literal(String.raw`\s*(?:${regex})\s*`)})`;
}

/** Whether a double gives back all the digits of the number `t`. */
export function survivesDouble(t: string): string {
  const digits = (text: string): string => `trim(regexp_replace(${text}, '[eE].*|[^0-9]', '', 'g'), '0')`;
  return `(length(${digits(t)}) <= 15 or ${digits(t)} = ${digits(`try_cast(${t} as double)::varchar`)})`;
}

/** A wall-clock time that daylight saving skips or repeats names no single instant. */
function namesOneInstant(wall: string, v: string): string {
  return `(${v}::timestamp = ${wall} and (${v} - interval 60 minute)::timestamp <> ${wall})`;
}

function withPattern(t: string, { kind }: ColumnType, format: string): TextRule {
  const pattern = parsePattern(format);
  const zoned = hasUnit(pattern, 'zone');
  let text = `trim(${t})`;
  if (zoned) text = `regexp_replace(${text}, 'Z$', '+00')`;
  if (format.includes('S')) text = String.raw`regexp_replace(${text}, '([.,]\d{6})0+', '\1')`;
  const parsed = `try_strptime(${text}, ${literal(toStrftime(pattern).replace(/%%|%g/g, (code) => (code === '%g' ? '%f' : code)))})`;
  return {
    value: `try_cast(${parsed} as ${kind})`,
    exact: (v) => {
      const shaped = matches(t, patternRegex(pattern));
      if (kind === 'date' && hasUnit(pattern, 'time')) return `${shaped} and ${v} = ${parsed}`;
      return kind === 'timestamptz' && !zoned ? `${shaped} and ${namesOneInstant(parsed, v)}` : shaped;
    },
  };
}

function decimalIsExact(t: string, v: string, scale: number, inferred: boolean): string {
  const places = String.raw`length(rtrim(regexp_extract(${t}, '\.(\d*)', 1), '0'))`;
  const exponent = String.raw`try_cast(regexp_extract(${t}, '[eE]([+-]?\d+)', 1) as int)`;
  const approximate = `try_cast(${t} as double)`;
  return `case
    when ${matches(t, inferred ? `${FORMS.whole}|${FORMS.fraction}` : NUMBER)} then ${places} <= ${scale}
    when ${matches(t, inferred ? FORMS.exponent : String.raw`${NUMBER}[eE][+-]?\d+`)}
      then ${places} - ${exponent} <= ${scale} and abs(${v}::double - ${approximate}) <= abs(${approximate}) * 1e-14
    end`;
}

/** A fraction takes the nearest value, as 0.1 must. A whole number is exact, and nothing overflows or vanishes. */
function floatIsExact(t: string, v: string, inferred: boolean): string {
  const number = inferred ? `${FORMS.whole}|${FORMS.fraction}|${FORMS.exponent}` : ANY_NUMBER;
  return `case
    when not isfinite(${v}) then ${matches(t, FORMS.special)}
    when not ${matches(t, number)} then false
    when ${v} = 0 then not regexp_matches(${t}, '^[^eE]*[1-9]')
    when abs(${v}) >= 16777216 and ${matches(t, String.raw`[+-]?\d+`)}
      then printf('%.0f', abs(${v})::double) = regexp_extract(${t}, '[1-9][0-9]*')
    else ${inferred ? `length(${t}) <= 15 or ${survivesDouble(t)}` : 'true'} end`;
}

/** For each format that counts from 1970, how many of its decimal places a microsecond takes. */
const EPOCH_PLACES = new Map([
  ['epoch', 6],
  ['epochMillis', 3],
]);

/** A count since 1970 is an instant, which a date or a wall-clock time shows in the pipeline's time zone. */
function epochRule(t: string, { kind }: ColumnType, places: number, round: boolean): TextRule {
  const count = `try_cast(${t} as decimal(24,${places}))`;
  const instant = `try(make_timestamptz(cast(${count} * ${10 ** places} as bigint)))`;
  return {
    value: `try_cast(${instant} as ${kind})`,
    exact: (v) => {
      const isWhole = round ? matches(t, ANY_NUMBER) : decimalIsExact(t, count, places, false);
      // Milliseconds that are read as seconds lie far beyond the year 9999.
      return `${isWhole} and year(${v}) between 1 and 9999${kind === 'date' ? ` and ${v}::timestamptz = ${instant}` : ''}`;
    },
  };
}

/** Reads a time without the digits beyond its microseconds, and adds one if they come to a half or more. */
function roundedTimeRule(t: string, type: ColumnType, format: string | undefined): TextRule {
  const finer = literal(String.raw`([.,]\d{6})(\d)\d*(\D*(?:[+-][\d:]+)?\s*)$`);
  const { value, exact } = textRule(String.raw`regexp_replace(${t}, ${finer}, '\1\3')`, type, { format });
  const carry = `to_microseconds((regexp_extract(${t}, ${finer}, 2) >= '5')::int)`;
  return { value: `(${value} + ${carry})`, exact: (v) => exact(`(${v} - ${carry})`) };
}

/** DuckDB's cast rounds halves away from zero. The comparison catches the exponents that it gets wrong. */
function roundedNumberRule(t: string, type: ColumnType): TextRule {
  const scale = digitsOf(type)?.scale;
  const approximate = `try_cast(${t} as double)`;
  const isNear = (v: string): string =>
    scale === undefined ? 'true' : `abs(${v}::double - ${approximate}) <= 0.5e-${scale} + abs(${approximate}) * 1e-14`;
  return {
    value: `try_cast(${t} as ${sqlType(type)})`,
    exact: (v) =>
      `if(isfinite(${v}::double), ${matches(t, ANY_NUMBER)} and ${isNear(v)}, ${matches(t, FORMS.special)})`,
  };
}

export interface RuleOptions {
  readonly format?: string;
  /** An inferred type takes only the forms that it would have been inferred from. */
  readonly inferred?: boolean;
  readonly round?: boolean;
}

/** The rule by which the text `t` becomes a value of a type. */
export function textRule(
  t: string,
  type: ColumnType,
  { format, inferred = false, round = false }: RuleOptions,
): TextRule {
  const places = EPOCH_PLACES.get(format ?? '');
  if (places !== undefined) return epochRule(t, type, places, round);
  if (round && type.kind.startsWith('timestamp') && (format?.includes('S') ?? true))
    return roundedTimeRule(t, type, format);
  if (format !== undefined) return withPattern(t, type, format);
  return round && isNumber(type) ? roundedNumberRule(t, type) : standardRule(t, type, inferred);
}

/** Whether a type is one of the exact or approximate numbers. */
export function isNumber(type: ColumnType): boolean {
  return digitsOf(type) !== undefined || type.kind === 'float' || type.kind === 'double';
}

function standardRule(t: string, type: ColumnType, inferred: boolean): TextRule {
  const value = `try_cast(${t} as ${sqlType(type)})`;
  const same = (v: string): string => `${v}::varchar = ${t}`;
  const shaped = (regex: string) => (): string => matches(t, regex);
  switch (type.kind) {
    case 'smallint':
    case 'int':
    case 'bigint':
      return { value, plainly: same, exact: shaped(inferred ? FORMS.whole : String.raw`[+-]?\d+(\.0*)?`) };
    case 'decimal':
      return { value, plainly: same, exact: (v) => decimalIsExact(t, v, type.scale, inferred) };
    case 'float':
    case 'double':
      return { value, exact: (v) => floatIsExact(t, v, inferred) };
    case 'boolean':
      return {
        value: `try_cast(trim(${t}) as boolean)`,
        plainly: same,
        exact: shaped(inferred ? FORMS.boolean : '(?i:true|false|yes|no|[tfyn01])'),
      };
    case 'date': {
      const midnight = String.raw`([ T]00:00(:00(\.0+)?)?)?`;
      return {
        value,
        plainly: (v) => `strlen(${t}) = 10 and ${same(v)}`,
        exact: shaped(inferred ? FORMS.date : DATE + midnight),
      };
    }
    case 'timestamp':
      return { value, plainly: (v) => `strlen(${t}) = 19 and ${same(v)}`, exact: shaped(`${DATE}([ T]${TIME})?`) };
    case 'timestamptz': {
      // DuckDB wants seconds before an offset, and no space.
      const seconds = String.raw`regexp_replace(trim(${t}), '([ T]\d\d?:\d\d)( ?[ZU+-])', '\1:00\2')`;
      const local = `${matches(t, `${DATE}([ T]${TIME})?`)} and ${!inferred}`;
      return {
        value: `try_cast(regexp_replace(regexp_replace(${seconds}, ' ?UTC$', 'Z'), ' ([Z+-])', '\\1') as timestamptz)`,
        exact: (v) =>
          `${matches(t, `${DATE}[ T]${TIME}${OFFSET}`)} or (${local} and ${namesOneInstant(`try_cast(${t} as timestamp)`, v)})`,
      };
    }
    case 'binary':
      return { value: `try(from_base64(trim(${t})))`, exact: () => 'true' };
    default:
      return {
        value: `try(cast(${t}::json as ${sqlType(type)}))`,
        exact: (v) => `json(to_json(${v})) = try(json(${t}))`,
      };
  }
}
