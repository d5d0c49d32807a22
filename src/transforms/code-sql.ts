/** Holds the SQL that code builds to the rules that a definition's SQL is held to when it is loaded. */
import { HeadraceError } from '../common/errors.js';
import { bareStatement } from '../common/sql.js';
import { analyseSql, untrackedReads } from '../definition/code/sql-analysis.js';
import { sameName } from '../model/column-type.js';
import { afterPrevious, type StepContext } from './step.js';
import { undeclaredInput } from './typescript/context.js';

/**
 * Returns the query, able to read `previous`, unless it is more than one query or reads what the job has not declared.
 */
export async function checkedSql(written: string, file: string, context: StepContext): Promise<string> {
  const sql = bareStatement(written);
  const analysis = await analyseSql(sql, (text) => context.session.parse(text));
  if (analysis.mistake)
    throw new HeadraceError('SQL_FAILED', { ...analysis.mistake, message: `${file}: ${analysis.mistake.message}` });
  const [untracked] = untrackedReads(analysis);
  if (untracked)
    throw new HeadraceError('UNDECLARED_INPUT', { ...untracked, message: `${file}: ${untracked.message}` });
  const names = [
    ...context.inputs.summaries.flatMap((input) => input.names),
    ...(context.previous === undefined ? [] : ['previous']),
  ];
  const unknown = analysis.tables.find((table) => !names.some((name) => sameName(name, table.name)));
  if (unknown) throw undeclaredInput(file, unknown.name, names);
  return afterPrevious(sql, context);
}
