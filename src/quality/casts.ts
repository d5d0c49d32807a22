/** Exact casts: a value takes its column's type as it is, or its row is refused. Nothing is rounded unasked, cut or made NULL. */
import { identifier, literal } from '../common/sql.js';
import { selectList, type Relation } from '../engines/duckdb/relation.js';
import { sqlType } from '../engines/duckdb/types.js';
import { findByName, formatType, parseType, widenSpelled, type Column, type ColumnType } from '../model/column-type.js';
import { FORMS, isNumber, matches, textRule, type RuleOptions } from './text-rules.js';

export interface Cast {
  /** The SQL name of the value, and its type. Absent if there is none, and the column is NULL. */
  readonly from?: {
    readonly sql: string;
    readonly type: string;
    readonly untyped?: boolean;
    readonly standard?: boolean;
    /** SQL for whether this value was a number or a date in its file, in a column that also has text. */
    readonly isTyped?: string;
  };
  readonly to: Column;
  readonly format?: string;
  readonly inferred?: boolean;
  readonly round?: boolean;
}

interface Conversion {
  readonly value: string;
  /** Given the name of the result. Absent if the cast cannot fail. */
  readonly isExact?: (v: string) => string;
}

/** Starts the message of the error that a strict cast raises. */
export const MISFIT = 'Value does not fit: ';

/** Converts a nested value part by part, so that each part is held to its own rule. */
function nestedConversion(
  sql: string,
  source: ColumnType,
  target: ColumnType,
  round?: boolean,
): Conversion | undefined {
  const part = (inner: string, from: ColumnType | undefined, to: ColumnType): { value: string; exact: string } => {
    const { value, isExact } = conversion({
      from: from && { sql: inner, type: formatType(from) },
      to: { name: '', type: formatType(to) },
      round,
    });
    return { value: `cast(${value} as ${sqlType(to)})`, exact: isExact?.(`(${value})`) ?? 'true' };
  };
  const whole = (value: string, checks: readonly string[]): Conversion => ({
    value: `case when ${sql} is not null then ${value} end`,
    isExact: () => checks.map((check) => `(${check})`).join(' and '),
  });
  if (source.kind === 'array' && target.kind === 'array') {
    // Named for its type, so that it differs from the element of any array around it.
    const x = `x${formatType(source).length}`;
    const { value, exact } = part(x, source.element, target.element);
    const each = (body: string): string => `list_transform(${sql}, lambda ${x}: ${body})`;
    return whole(each(value), [`coalesce(not list_contains(${each(exact)}, false), true)`]);
  }
  if (source.kind === 'map' && target.kind === 'map') {
    const x = `x${formatType(source).length}`;
    const key = part(`struct_extract(${x}, 'key')`, source.key, target.key);
    const value = part(`struct_extract(${x}, 'value')`, source.value, target.value);
    const each = (body: string): string => `list_transform(map_entries(${sql}), lambda ${x}: ${body})`;
    // Two keys may become one, or a key NULL, and neither makes a map.
    const map = `try(map_from_entries(${each(`{key: ${key.value}, value: ${value.value}}`)}))`;
    const allExact = `not list_contains(${each(`(${key.exact}) and (${value.exact})`)}, false)`;
    return whole(map, [`${sql} is null or (${map} is not null and ${allExact})`]);
  }
  if (source.kind !== 'struct') return undefined;
  const field = (name: string): string => `struct_extract(${sql}, ${literal(name)})`;
  if (target.kind === 'map' && target.key.kind === 'string') {
    const parts = source.fields.map(({ name, type }) => ({ name, ...part(field(name), type, target.value) }));
    const entries = parts.map(({ name, value }) => `{key: ${literal(name)}, value: ${value}}`);
    const present = `list_filter([${entries.join(', ')}], lambda entry: entry.value is not null)`;
    return whole(
      `map_from_entries(${present})`,
      parts.map(({ exact }) => exact),
    );
  }
  if (target.kind !== 'struct') return undefined;
  const parts = target.fields.map(({ name, type }) => ({
    name,
    ...part(field(name), findByName(source.fields, name)?.type, type),
  }));
  const others = source.fields.filter(({ name }) => !findByName(target.fields, name));
  return whole(`struct_pack(${parts.map(({ name, value }) => `${identifier(name)} := ${value}`).join(', ')})`, [
    ...parts.map(({ exact }) => exact),
    ...others.map(({ name }) => `${field(name)} is null`),
  ]);
}

function textConversion(text: string, target: ColumnType, options: RuleOptions): Required<Conversion> {
  const { value, plainly, exact } = textRule(text, target, options);
  return {
    value,
    isExact: (v) =>
      `case ${plainly ? `when ${plainly(v)} then true` : ''} when ${v} is null then coalesce(trim(${text}, ' \t') = '', true) else coalesce(${exact(v)}, false) end`,
  };
}

/** A column's format is for its text. A value that was a date in the file is in the standard form. */
function formattedConversion(text: string, isTyped: string, target: ColumnType, options: RuleOptions): Conversion {
  const isDate = `${isTyped} and ${matches(text, `${FORMS.date}.*`)}`;
  const standard = textConversion(text, target, { round: options.round });
  const formatted = textConversion(text, target, options);
  return {
    value: `if(${isDate}, ${standard.value}, ${formatted.value})`,
    isExact: (v) => `if(${isDate}, ${standard.isExact(v)}, ${formatted.isExact(v)})`,
  };
}

function stringConversion(sql: string, source: ColumnType): Conversion {
  if (source.kind === 'binary')
    return { value: `try(decode(${sql}))`, isExact: (v) => `(${v} is null) = (${sql} is null)` };
  return { value: `${['array', 'map', 'struct'].includes(source.kind) ? `to_json(${sql})` : sql}::varchar` };
}

function conversion(cast: Cast): Conversion {
  const { from, to, format, round } = cast;
  const target = parseType(to.type);
  if (to.type === 'null')
    return { value: 'null', isExact: from && from.type !== 'null' ? () => `${from.sql} is null` : undefined };
  if (!from || from.type === 'null') return { value: `null::${sqlType(target)}` };
  if (from.type === to.type) return { value: from.sql };
  const source = parseType(from.type);
  if (to.type === 'string') return stringConversion(from.sql, source);
  if (widenSpelled(from.type, to.type) === to.type) return { value: `cast(${from.sql} as ${sqlType(target)})` };

  const byParts = nestedConversion(from.sql, source, target, round);
  if (byParts) return byParts;
  if (from.isTyped && format !== undefined) return formattedConversion(from.sql, from.isTyped, target, cast);
  if (source.kind === 'string') return textConversion(from.sql, target, cast);
  if (isNumber(source) && (format !== undefined || (round && isNumber(target))))
    return textConversion(`${from.sql}::varchar`, target, cast);
  return {
    value: `try_cast(${from.sql} as ${sqlType(target)})`,
    isExact: (v) => `try_cast(${v} as ${sqlType(source)}) is not distinct from ${from.sql}`,
  };
}

function complaint({ from, to, format }: Cast): string {
  const expected = ` is not ${/^[aeiou]/.test(to.type) ? 'an' : 'a'} ${to.type}${format === undefined ? '' : ` in the form ${format}`}`;
  return `concat(${literal(`${to.name}: "`)}, left(${from?.sql}::varchar, 100), ${literal(`"${expected}`)})`;
}

function prepare(
  sql: string,
  casts: readonly Cast[],
): { inner: string; steps: { cast: Cast; v: string; ok?: string }[] } {
  const conversions = casts.map(conversion);
  const name = (i: number): string => identifier(`(value ${i})`);
  return {
    inner: `select ${['*', ...conversions.map(({ value }, i) => `${value} as ${name(i)}`)].join(', ')} from (${sql})`,
    steps: casts.map((cast, i) => ({ cast, v: name(i), ok: conversions[i]?.isExact?.(name(i)) })),
  };
}

/** A relation that raises a {@link MISFIT} error at the first value that does not fit. */
export function castStrictly(sql: string, casts: readonly Cast[]): Relation {
  const { inner, steps } = prepare(sql, casts);
  const fail = (cast: Cast): string => `error(${literal(MISFIT)} || ${complaint(cast)})`;
  const items = steps.map(({ cast, v, ok }) => {
    const checked =
      ok === undefined || cast.to.type === 'null' ? v : `case when ${ok} then ${v} else ${fail(cast)} end`;
    return `${checked} as ${identifier(cast.to.name)}`;
  });
  // A column without a type is never written, so its check must not hang on its value being asked for.
  const guards = steps
    .filter(({ cast, ok }) => ok && cast.to.type === 'null')
    .map(({ cast, ok }) => `case when ${ok} then true else ${fail(cast)} end`);
  return {
    sql: `select ${selectList(items)} from (${inner}) where ${guards.join(' and ') || 'true'}`,
    columns: casts.map(({ to }) => to),
  };
}

/**
 * Splits rows into those that fit and those that do not. `sql` must also give `_line`, `_record` and `_problem`, which
 * is NULL unless the record is already known to be bad. With `hasEntries`, a reason starts with the row's `_entry`.
 */
export function castOrReject(
  sql: string,
  casts: readonly Cast[],
  hasEntries = false,
): { accepted: Relation; rejected: string } {
  const { inner, steps } = prepare(sql, casts);
  const complaints = steps.flatMap(({ cast, ok }) =>
    ok === undefined ? [] : [`case when not (${ok}) then ${complaint(cast)} end`],
  );
  const judged = `select *, coalesce(_problem, nullif(concat_ws('; ', null, ${['null', ...complaints].join(', ')}), '')) as _reason from (${inner})`;
  const items = steps.map(({ cast, v }) => `${v} as ${identifier(cast.to.name)}`);
  return {
    accepted: {
      sql: `select ${selectList(items)} from (${judged}) j where j._reason is null`,
      columns: casts.map(({ to }) => to),
    },
    rejected: `select _line, ${hasEntries ? `_entry || ': ' || _reason` : '_reason'} as _reason, _record from (${judged}) j where j._reason is not null`,
  };
}
