/** The strategy of a table that appends or merges: takes in the new batches, and recomputes only the rows that they touch. */
import { digest } from '../../common/digest.js';
import { HeadraceError } from '../../common/errors.js';
import { identifier, literal } from '../../common/sql.js';
import { count } from '../../common/words.js';
import { sameRows, type Side } from '../../engines/duckdb/compare.js';
import { scanFiles, type Relation } from '../../engines/duckdb/relation.js';
import { fetchParts } from '../../engines/duckdb/scan.js';
import { hasPlainLayout, layoutOf } from '../../lake/layout.js';
import { findByName, sameName, type Column } from '../../model/column-type.js';
import type { WriteMode } from '../../model/contract.js';
import { isForced } from '../../plan/decision.js';
import { mergeColumns, sameColumns } from '../../plan/schema.js';
import type { ChangeLog, Check, Version } from '../../plan/state.js';
import { applyChanges, BATCH, DELETED, identityOf, withoutRepeats, type Compared } from '../../transforms/changes.js';
import type { InputScan } from '../../transforms/inputs.js';
import { requireColumns } from '../../transforms/shaping.js';
import type { LoadedSource } from '../ingest/loaded-source.js';
import { isStop, type Stop } from '../task-outcome.js';
import { lakeFiles } from '../tools.js';
import { feedOf, type Batch, type Feed } from './batches.js';
import { inLog, isAmong, MAX_PARTS, openLog, storeLog, where, type LogPart } from './change-log.js';
import { openInputs } from './open-inputs.js';
import { spill, together } from './rows.js';
import { comparedBy } from './same-content.js';
import { quarantineOf, storedRows, storeQuarantine, storeRows } from './store-rows.js';
import type { BuildOutput, BuildStrategy, Computed, Target } from './target.js';
import { sourceRows, throughContract, throughSteps, withSource } from './transform.js';

type Result = Pick<BuildOutput, 'columns' | 'parts' | 'rows' | 'compared'>;

/** The results of one rule over several batches, as one. */
function addChecks(sum: readonly Check[], more: readonly Check[]): Check[] {
  return more.map((check) => {
    const before = sum.find(({ name }) => name === check.name);
    if (!before) return check;
    const samples = before.samples.length > 0 ? before.samples : check.samples;
    return { ...check, passed: before.passed && check.passed, failed: before.failed + check.failed, samples };
  });
}

class Accumulator {
  private readonly fresh: LogPart[] = [];
  private readonly quarantine: Relation[] = [];
  private readonly dropped: Record<string, number> = {};
  private checks: readonly Check[] = [];
  private readonly before?: Version;

  constructor(
    private readonly target: Target,
    private readonly mode: WriteMode,
    private readonly scans: readonly InputScan[],
    private readonly compared: Compared,
    private readonly isForced: boolean,
  ) {
    this.before = target.partition.version;
  }

  async takeIn({ label, scans, part }: Batch, loaded?: LoadedSource): Promise<Stop | undefined> {
    const { target } = this;
    const { table, tools } = target;
    const opened = await openInputs(target, scans);
    if (isStop(opened)) return opened;
    const source = loaded && part && sourceRows(target, loaded, [part]);
    const result = await throughSteps(target, opened.inputs, table.steps, source);
    const finished = isStop(result) ? result : await throughContract(target, opened.inputs, result);
    if (isStop(finished)) return finished;

    const labelled = `${literal(label)} as ${identifier(BATCH.name)}`;
    const { rows, quarantine, dropped } = finished;
    const deleted = findByName(rows.columns, DELETED.name) ? '' : `false as ${identifier(DELETED.name)}, `;
    const changes = await spill(
      { sql: `select *, ${deleted}${labelled} from (${rows.sql})`, columns: inLog(this.stored(rows.columns)) },
      tools,
    );
    if (changes.count > 0) await this.checkKeys(changes);
    this.fresh.push({ ...changes, first: label, last: label });
    if (quarantine) {
      const columns = [...quarantine.columns, BATCH];
      this.quarantine.push(await spill({ sql: `select *, ${labelled} from (${quarantine.sql})`, columns }, tools));
    }
    if (dropped > 0) this.dropped[label] = dropped;
    this.checks = addChecks(this.checks, [...opened.checks, ...finished.checks]);
    return undefined;
  }

  async finish(feed: Feed): Promise<BuildOutput> {
    const { target, before, mode, fresh, compared } = this;
    const { retracted, open } = feed;
    const { all, staying } = before ? await openLog(target, before, retracted) : { all: [], staying: [] };
    const protection = this.protection(staying.length > 0);
    const columns = this.columnsOf([...staying, ...fresh]);
    const result =
      (await this.amend(all, staying, columns, feed)) ??
      (await this.store(applyChanges(mode, together([...staying, ...fresh], inLog(columns)).sql, columns, compared)));

    const compact = (changes: Relation): Relation => {
      if (!open) return changes;
      const settled = withoutRepeats(mode, where(changes, `not ${isAmong(open)}`).sql, columns, compared);
      return together([{ ...changes, sql: settled }, where(changes, isAmong(open))]);
    };
    const earlier = before?.log && retracted !== 'all' ? { ...before, retracted } : undefined;
    const aside = earlier ? await quarantineOf(earlier, target.tools) : [];
    const stays = ([label]: [string, number]): boolean => !earlier?.retracted.has(label);
    const dropped = {
      ...Object.fromEntries(Object.entries(earlier?.log?.dropped ?? {}).filter(stays)),
      ...this.dropped,
    };
    const log: ChangeLog = {
      feed: feed.kind,
      parts: await storeLog(target, [...staying, ...fresh], columns, compact),
      added: result.columns.slice(columns.length).map(({ name }) => name),
      dropped,
      open: feed.files ? undefined : open,
      protection,
    };
    return {
      ...result,
      log,
      quarantine: await storeQuarantine(target, [
        ...aside.map((rows) => where(rows, `not ${isAmong(earlier?.retracted ?? [])}`)),
        ...this.quarantine,
      ]),
      dropped: Object.values(dropped).reduce((sum, rows) => sum + rows, 0),
      rejected: 0,
      checks: feed.batches.length > 0 ? this.checks : (before?.checks ?? []),
      files: [],
    };
  }

  /** The date on which a change came is no part of it, so an input's date column is stored only if it is asked for. */
  private stored(columns: readonly Column[]): Column[] {
    const { mode } = this;
    const merge = mode.mode === 'merge' ? mode : undefined;
    const needed = [
      ...(merge?.keys ?? []),
      ...(merge?.orderBy === undefined ? [] : [merge.orderBy]),
      ...(merge?.include ?? []),
    ];
    const dates = mode.mode === 'append' ? [] : this.scans.flatMap(({ dateColumn }) => dateColumn?.name ?? []);
    const left = [DELETED.name, BATCH.name, ...dates, ...(merge?.exclude ?? [])];
    const among = (names: readonly string[], name: string): boolean => names.some((other) => sameName(other, name));
    const kept = columns.filter(({ name }) => among(needed, name) || !(merge?.include ?? among(left, name)));
    if (kept.length > 0)
      requireColumns(
        'write',
        needed,
        columns.map(({ name }) => name),
      );
    const taken = merge?.history && kept.find(({ name }) => among(Object.values(merge.history ?? {}), name));
    if (!taken) return kept;
    throw new HeadraceError('SCHEMA_CONFLICT', {
      message: `The rows have a column ${taken.name}, which the history adds itself.`,
      hint: 'Rename or exclude it, or set write.validFrom and write.validTo.',
    });
  }

  private async checkKeys(changes: Relation): Promise<void> {
    const { mode, target } = this;
    if (mode.mode !== 'merge') return;
    for (const name of [
      ...(mode.nullKeys === 'fail' ? mode.keys : []),
      ...(mode.orderBy === undefined ? [] : [mode.orderBy]),
    ]) {
      const nulls = await target.tools.session.count(where(changes, `${identifier(name)} is null`).sql);
      if (nulls === 0) continue;
      throw new HeadraceError('BAD_VALUE', {
        message: `The merge cannot place ${count(nulls, 'row')} whose ${name} is NULL.`,
        hint: `Quarantine such rows with a not_null constraint${name === mode.orderBy ? '' : ', or set nullKeys: match'}.`,
      });
    }
  }

  private columnsOf(parts: readonly LogPart[]): Column[] {
    const { before } = this;
    const earlier = before?.columns.filter(({ name }) => !before.log?.added.includes(name)) ?? [];
    const columns = mergeColumns(parts.length > 0 ? parts.map((part) => part.columns) : [earlier]);
    const conflict = columns.find(({ conflicted }) => conflicted);
    if (!conflict) return this.stored(columns);
    throw new HeadraceError('SCHEMA_CONFLICT', {
      message: `The column ${conflict.name} has types in different batches of which neither holds the other.`,
      hint: 'Cast it to the type that the table has.',
    });
  }

  /** Changes are kept as they were stored, so they cannot be brought under another protection. */
  private protection(hasEarlier: boolean): string | undefined {
    const protections = this.target.table.contract?.protections ?? [];
    const rotatable = protections.map((one) => (one.method === 'encrypt' ? { ...one, key: undefined } : one));
    const protection = protections.length > 0 ? digest(rotatable) : undefined;
    if (!hasEarlier || protection === this.before?.log?.protection) return protection;
    throw new HeadraceError('CANNOT_CARRY_ROWS', {
      message: 'The table holds earlier batches that were stored under another protection, and cannot be read again.',
      hint: 'Undo the change, and derive a new table from this one with the protection that you want.',
    });
  }

  private async store(rows: Relation): Promise<Result> {
    return { columns: rows.columns, ...(await storeRows(this.target, rows)) };
  }

  private linkRows({ columns, parts, rows, folder }: Version): Result {
    for (const name of parts) this.target.draft.link(name, `${folder}/${name}`);
    return { columns, parts, rows };
  }

  /** Starts from the current rows, if they were made in the same way. */
  private async amend(
    all: readonly LogPart[],
    staying: readonly LogPart[],
    columns: readonly Column[],
    { retracted, batches }: Feed,
  ): Promise<Result | undefined> {
    const { before, mode, compared, target } = this;
    const { table, tools } = target;
    const alike = before?.basis.definition === table.fingerprint && before.layout === layoutOf(table);
    if (!alike || this.isForced || retracted === 'all' || !sameColumns(staying[0]?.columns ?? [], inLog(columns)))
      return undefined;
    if (batches.length + retracted.size === 0) return { ...this.linkRows(before), compared: 'untouched' };

    const apply = (changes: readonly Relation[]): Relation =>
      applyChanges(mode, together(changes, inLog(columns)).sql, columns, compared);
    if (mode.mode === 'append') {
      if (retracted.size > 0 || before.parts.length >= MAX_PARTS || !hasPlainLayout(table)) return undefined;
      const added = await storeRows(target, apply(this.fresh), before.parts.length);
      const { parts, rows } = this.linkRows(before);
      return {
        columns,
        parts: [...parts, ...added.parts],
        rows: rows + added.rows,
        compared: added.rows > 0 ? 'different' : 'same',
      };
    }

    const earlier = together(all);
    const withdrawn = retracted.size > 0 ? [where(earlier, isAmong(retracted))] : [];
    const identity = identityOf(mode, columns, compared);
    const touched = `select ${identity.map((sql, i) => `${sql} as "(key ${i})"`).join(', ')}
      from (${together([...this.fresh, ...withdrawn], inLog(columns)).sql})`;
    const equals = mode.mode === 'merge' && mode.nullKeys === 'fail' ? '=' : 'is not distinct from';
    const join = (rows: Relation, kind: 'semi' | 'anti'): Relation => ({
      sql: `from (${rows.sql}) ${kind} join (${touched}) on ${identity.map((sql, i) => `${sql} ${equals} "(key ${i})"`).join(' and ')}`,
      columns: rows.columns,
    });
    const slice = await spill(join(earlier, 'semi'), tools);
    const was = await spill(apply([slice]), tools);
    const now = await spill(apply([where(slice, `not ${isAmong(retracted)}`), ...this.fresh]), tools);
    const [left, right] = [was, now].map(({ files, columns }) => ({ paths: files, columns })) as [Side, Side];
    if (was.count === now.count && (await sameRows(tools.session, left, right, compared)))
      return { ...this.linkRows(before), compared: 'same' };
    const paths = await fetchParts(before, lakeFiles(tools));
    const rows = together([join(scanFiles(paths, before.columns), 'anti'), now]);
    return { ...(await this.store(rows)), compared: 'different' };
  }
}

/** Further outputs start from all of the table's rows, as they stand after the new batches. */
export function accumulating(mode: WriteMode): BuildStrategy {
  return {
    async compute(target, inputs) {
      const { scans, causes } = inputs;
      const accumulator = new Accumulator(target, mode, scans, await comparedBy(target), isForced(causes));
      const loaded = await inputs.load();
      if (isStop(loaded)) return loaded;
      const feed = await feedOf(target, inputs, loaded);
      for (const batch of feed.batches) {
        // A batch that is skipped gives no rows. The table keeps those of the others.
        const stop = await accumulator.takeIn(batch, loaded);
        if (stop && stop.kind !== 'skipped') return stop;
      }
      const source = loaded && { ...loaded, files: feed.files ?? [] };
      const output = withSource(await accumulator.finish(feed), target.table, source);
      const result: Computed['result'] = async () => {
        const opened = await openInputs(target, scans);
        return isStop(opened) ? opened : { rows: await storedRows(target, output), inputs: opened.inputs };
      };
      return { output, result };
    },
  };
}
