/** `status`, `why`, `history` and `query` as people read them. */
import type { VersionReport } from '../commands/history.js';
import type { JobStatus } from '../commands/status.js';
import type { Explanation, Lineage } from '../commands/why.js';
import { count, groupBy, printable } from '../common/words.js';
import { displayPath } from '../definition/problems.js';
import type { Row, Value } from '../engines/duckdb/values.js';
import { describeCheck, isBroken } from '../plan/describe.js';
import { foldDates, namer } from '../report/summary.js';
import { paint, table, toJson, word, type Cell } from './output.js';

const MAX_FILES = 10;

function moment(instant: string): string {
  return `${instant.slice(0, 19).replace('T', ' ')} UTC`;
}

function titled({ job, date }: { job: string; date: string | null }): string {
  return date === null ? job : `${job} ${date}`;
}

export function statusLines(jobs: readonly JobStatus[]): string[] {
  const name = namer(jobs);
  const rows = jobs.flatMap((job) => {
    const states = groupBy(job.partitions, ({ state }) => state).map((group): Cell[] => {
      const rows = group.reduce((sum, partition) => sum + (partition.rows ?? 0), 0);
      const { state, detail, date } = group[0];
      const alike = group.every((partition) => partition.detail === detail);
      const remark = state === 'pending' && !alike ? '' : `${alike ? '' : `${date}: `}${detail.split('\n', 1)[0]}`;
      return [
        word(state),
        foldDates(group),
        group.some(({ version }) => version) ? count(rows, 'row') : '',
        ['dim', remark],
      ];
    });
    if (job.error) states.push([word('failed'), '', '', job.error.message]);
    if (states.length === 0) states.push([word('missing'), '', '', ['dim', 'no data yet']]);
    return states.map((cells, i): Cell[] => [['bold', i === 0 ? name(job) : ''], ...cells]);
  });
  return table(rows);
}

function lineageLines(node: Lineage, indent: string): string[] {
  const causes = node.causes.length > 0 ? node.causes.join('; ') : 'it fell due';
  return [
    `${indent}${paint('bold', titled(node))} ${paint('dim', `(version ${node.version}, ${node.reason})`)}: ${printable(causes)}`,
    ...node.because.flatMap((input) =>
      lineageLines(input, `${indent.replace('└', ' ')}  └ `.replace(/^ {2}(?=└)/, '  ')),
    ),
  ];
}

export function whyLines(found: Explanation): string[] {
  const { state, detail, lineage, error } = found;
  const lines = [
    `${paint('bold', titled(found))} is ${state}${detail && state !== 'failed' ? `: ${printable(detail.replace(/\.$/, ''))}` : ''}.`,
  ];
  if (error)
    lines.push(...`${error.code}: ${error.message}\n${error.hint}`.split('\n').map((line) => `  ${printable(line)}`));
  if (state === 'outdated') lines.push('It is older than the tracked days. Rebuild it with --refresh.');
  if (found.rolledBack) lines.push('It was rolled back, and holds until its source or inputs change again.');
  if (!lineage) return lines;

  const left = (['rejected', 'quarantined', 'dropped'] as const)
    .filter((key) => lineage[key] > 0)
    .map((key) => `, ${lineage[key]} ${key}`);
  const files = lineage.files.map(({ path, rows }) => `${path} (${count(rows, 'row')})`);
  const shown =
    files.length > MAX_FILES ? [...files.slice(0, MAX_FILES), `and ${files.length - MAX_FILES} more`] : files;
  const broken = lineage.checks.filter(isBroken);
  const held = lineage.checks.length - broken.length;
  const rules = [
    ...(held > 0 ? [`${held} held`] : []),
    ...broken.flatMap((check) => [describeCheck(check), ...check.samples.map((row) => `  ${toJson(row)}`)]),
  ];
  const facts = [
    ['  Current', `version ${lineage.version}, ${count(lineage.rows, 'row')}${left.join('')}`],
    ['  Built', `${moment(lineage.builtAt)} by run ${lineage.runId}`],
    ...(lineage.location === null ? [] : [['  At', displayPath(lineage.location)]]),
    ...rules.map((line, i) => [i === 0 ? '  Rules' : '', line]),
    ...shown.map((file, i) => [i === 0 ? '  From' : '', file]),
  ];
  return [...lines, ...table(facts), '', ...lineageLines(lineage, '')];
}

export function historyLines(versions: readonly VersionReport[]): string[] {
  if (versions.length === 0) return ['It has never been built.'];
  const header = ['', 'date', 'version', 'built', 'rows', 'reason', ''].map((title): Cell => ['dim', title]);
  const rows = versions.map((version): Cell[] => [
    ['green', version.current ? 'current' : ''],
    version.date ?? '-',
    version.version,
    moment(version.builtAt),
    String(version.rows),
    version.reason,
    ['dim', version.causes.join('; ')],
  ]);
  return table([header, ...rows], new Set([4]));
}

function cell(value: Value | undefined): Cell {
  if (value === null || value === undefined) return ['dim', 'NULL'];
  return (typeof value === 'object' ? toJson(value) : String(value)).replaceAll('\n', '\\n').replaceAll('\t', '\\t');
}

export function rowLines(names: readonly string[], rows: readonly Row[], header: boolean): string[] {
  const isNumber = (name: string): boolean =>
    rows.every(
      (row) =>
        row[name] === null || (typeof row[name] !== 'object' && /^-?\d+(\.\d+)?(e[+-]\d+)?$/.test(String(row[name]))),
    );
  const lines = table(
    [names.map((name): Cell => ['bold', name]), ...rows.map((row) => names.map((name) => cell(row[name])))],
    new Set(names.flatMap((name, i) => (isNumber(name) ? [i] : []))),
  );
  return header ? lines : lines.slice(1);
}
