/** Constraints and expectations, which both become rules. */
import { isPerTable, type Action, type Rule, type Test } from '../../model/contract.js';
import type { JobCode } from '../code/job-code.js';
import type { Site } from '../problems.js';
import { seconds, toAllowance } from '../schema/parts.js';
import type { WrittenConstraint } from '../schema/rules.js';
import { columnEntries } from './columns.js';
import { overlay, type Layer } from './models.js';

type Constraint = Exclude<WrittenConstraint, string>;

function testOf(column: string, written: Constraint): Test {
  switch (written.type) {
    case 'not_null':
      return { kind: written.type, column };
    case 'unique':
      return { kind: written.type, columns: [column, ...(written.with ?? [])] };
    case 'regexp':
      return { kind: written.type, column, pattern: written.pattern };
    case 'past':
    case 'future':
      return { kind: written.type, column, seconds: seconds(written.threshold) };
    case 'freshness':
      return { kind: written.type, column, seconds: seconds(written.threshold), groupBy: written.groupBy ?? [] };
    case 'accepted':
      return { kind: written.type, column, values: written.values.map(String) };
    case 'range':
      return { kind: written.type, column, min: written.min?.toString(), max: written.max?.toString() };
    case 'references':
      return { kind: written.type, column, table: written.table, to: written.column ?? column };
  }
}

function checkTest(test: Test, type: string, dated: boolean, site: Site): void {
  if ('seconds' in test && !dated)
    site.report('This is measured from the information date, and a whole table has none.', 'Use an expectation.');
  if ('seconds' in test && !/^(date|timestamp)/i.test(type))
    site.report(`A ${type} column has no time to measure.`, 'Declare it as a date or a timestamp.');
  if (test.kind === 'range' && (test.min ?? test.max) === undefined)
    site.report('The range has no ends.', 'Give min, max or both.');
  if (test.kind === 'regexp' && /\(\?<?[=!]|(?<!\\)(\\\\)*\\[1-9]/.test(test.pattern))
    site.at('pattern').report('Patterns are RE2, which has no look-around or back-reference.', 'Use an expectation.');
}

/** Turns the constraints of columns, and then the expectations, into rules with distinct names. */
export async function resolveRules(layers: readonly Layer[], dated: boolean, code: JobCode): Promise<Rule[]> {
  const rules: Rule[] = [];
  const add = (name: string, test: Test, action: Action, tolerance: number | string | undefined, site: Site): void => {
    if (rules.some((rule) => rule.name === name)) site.report(`Another rule is called ${name}.`, 'Give it a name.');
    if (isPerTable({ test }) && (action === 'drop' || action === 'quarantine'))
      site.at('action').report('This rule is about the table, so it picks no rows.', 'Write warn or fail.');
    if (isPerTable({ test }) && tolerance !== undefined)
      site.at('tolerance').report('This rule is about the table, so it counts no rows.', 'Remove the tolerance.');
    rules.push({ name, action, tolerance: toAllowance(tolerance), test });
  };

  for (const { name: column, written, site } of columnEntries(layers)) {
    for (const [i, short] of (written.constraints ?? []).entries()) {
      const constraint: Constraint = typeof short === 'string' ? { type: short } : short;
      const [test, at] = [testOf(column, constraint), site.at('constraints', i)];
      checkTest(test, written.type ?? 'date', dated, at);
      if (test.kind === 'references')
        code.tables.push({ name: test.table, report: (message, hint) => at.at('table').report(message, hint) });
      add(
        constraint.name ?? `${column}.${constraint.type}`,
        test,
        constraint.action ?? 'fail',
        constraint.tolerance,
        at,
      );
    }
  }
  const expectations = overlay(layers, ({ written, site }) =>
    (written.expect ?? []).map((one, i) => ({ name: one.name, written: one, site: site.at('expect', i) })),
  );
  for (const { name, written, site } of expectations) {
    const sql = await code.expression(written.sql, site.at('sql'), 'expect');
    add(name, { kind: written.per ?? 'row', sql }, written.action ?? 'warn', written.tolerance, site);
  }
  // The SQL is covered already, without its layout.
  if (rules.length > 0) code.essence.push(rules.map((rule) => ({ ...rule, test: { ...rule.test, sql: undefined } })));
  return rules;
}
