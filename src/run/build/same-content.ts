/** Whether a build gave rows that its partition has had before. */
import { HeadraceError } from '../../common/errors.js';
import { identifier } from '../../common/sql.js';
import { sameName } from '../../model/column-type.js';
import { isAudit } from '../../model/file-source.js';
import type { Table } from '../../model/pipeline.js';
import { sameRows } from '../../engines/duckdb/compare.js';
import { fetchParts } from '../../engines/duckdb/scan.js';
import { sameColumns } from '../../plan/schema.js';
import type { LoadedFile, Version } from '../../plan/state.js';
import { Protector } from '../../quality/protection.js';
import type { Compared } from '../../transforms/changes.js';
import { renamed } from '../../transforms/shaping.js';
import { encryptedColumns } from './finish-rows.js';
import type { Made, Target } from './make-rows.js';
import { layoutOf } from './store-rows.js';
import type { TaskContext } from '../task.js';

/** How far back a rebuild looks for a version with the same rows. Missing one costs only a needless rebuild or delivery. */
const VERSIONS_COMPARED = 20;

/** Rows are compared as they were before encryption, and without what tells of their load. */
export async function comparedBy(table: Table, { workspace, session }: TaskContext): Promise<Compared> {
  const protector = await Protector.open(table.contract, workspace.secrets, session);
  const encrypted = encryptedColumns(table);
  const audit = table.columns.filter(isAudit).map(({ name }) => renamed(name, table.shaping));
  return ({ name }) => {
    if (audit.some((other) => sameName(other, name))) return undefined;
    return Object.hasOwn(encrypted, name.toLowerCase()) ? protector.decrypt(identifier(name)) : identifier(name);
  };
}

/** The content of an earlier version that holds the same rows, trying the current one first. */
export async function knownContent({ table, context, draft }: Target, made: Made): Promise<string | undefined> {
  const { workspace, scratch, session, build } = context;
  const { slot, version: current, versions } = build.partition;
  if (made.content !== undefined) return made.content;
  if (made.compared) return made.compared === 'different' ? undefined : current?.content;
  const history =
    versions > (current ? 1 : 0) ? await workspace.ledger.versions(table.id, slot, VERSIONS_COMPARED) : [];
  const tried = new Set<string>();
  const secret = (columns: Version['encrypted']): string =>
    Object.keys(columns ?? {})
      .sort()
      .join();
  for (const other of [...(current ? [current] : []), ...history.reverse()]) {
    if (other.rows !== made.rows || tried.has(other.content)) continue;
    if (secret(other.encrypted) !== secret(encryptedColumns(table))) continue;
    tried.add(other.content);
    try {
      const compared = await comparedBy(table, context);
      const ours = await Promise.all(made.parts.map((name) => draft.read(name)));
      const theirs = await fetchParts(other, { lake: workspace.lake, scratch });
      if (
        await sameRows(
          session,
          { columns: made.columns, paths: ours },
          { columns: other.columns, paths: theirs },
          compared,
        )
      )
        return other.content;
    } catch (error) {
      // A version whose files are lost or damaged is the same as nothing. That is how a forced rebuild repairs it.
      if (!(error instanceof HeadraceError) || error.retryable || context.signal.aborted) throw error;
    }
  }
  return undefined;
}

/** Whether the current version's files can stand for the draft's, which have the same rows. */
export function isInterchangeable(current: Version, made: Made, table: Table): boolean {
  if (made.compared === 'untouched') return true;
  if (made.log ?? current.log ?? made.quarantine ?? current.quarantine) return false;
  const same = (a: unknown, b: unknown): boolean => JSON.stringify(a) === JSON.stringify(b);
  const counts = (files: readonly LoadedFile[]): unknown =>
    files.map(({ part, rows, rejected }) => [part, rows, rejected]).sort();
  const hashes = (files: readonly LoadedFile[]): unknown => files.map(({ part, hash }) => part + hash).sort();
  const sameFiles =
    current.basis.definition === table.fingerprint && same(hashes(made.files), hashes(current.basis.files));
  // With one part and nothing beside it, the same rows cannot be divided up differently.
  const onePart = made.files.length <= 1 && made.rejected === 0 && !made.source?.kept && !made.files[0]?.raw;
  return (
    (sameFiles || onePart) &&
    sameColumns(current.columns, made.columns) &&
    same(
      [made.source, counts(made.files), table.dateColumn, layoutOf(table), encryptedColumns(table)],
      [current.source, counts(current.basis.files), current.dateColumn, current.layout, current.encrypted ?? {}],
    )
  );
}
