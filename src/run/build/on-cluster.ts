/** Has Athena or Spark make the rows of a task. None of them passes through this process. */
import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { digest } from '../../common/digest.js';
import { asHeadraceError, HeadraceError } from '../../common/errors.js';
import { findByName, widenSpelled, type Column } from '../../model/column-type.js';
import type { Table } from '../../model/pipeline.js';
import { Pending, type Cluster, type Order, type Receipt } from '../../engines/cluster/cluster.js';
import { partName } from '../../lake/layout.js';
import { verdictOf } from '../../quality/cluster-rules.js';
import { REASON } from '../../quality/rules.js';
import type { InputScan } from '../../transforms/inputs.js';
import { orderFor } from './cluster-order.js';
import { OpenErrand } from './cluster-attempt.js';
import { limitColumns, requireDeclared } from './finish-rows.js';
import type { Made, Target } from './make-rows.js';
import type { Declined } from './open-inputs.js';
import { inputScans, LostRace, timedOut, type TaskContext } from '../task.js';

const LONGEST_PAUSE_SECONDS = 300;

/** Engines leave markers and checksums beside their files. */
function isPart(name: string): boolean {
  return !/^[._]|\$folder\$$/.test(name);
}

/** The cluster has cast without asking, so whether that could have lost anything is settled here. */
function checkResult(table: Table, { declared }: Order, found: readonly Column[]): void {
  const result = limitColumns(
    { sql: '', columns: found },
    declared,
    table.contract?.extraColumns ?? 'keep',
    'The result',
  );
  requireDeclared(
    result.columns,
    table.columns.filter(({ name }) => findByName(declared, name)),
  );
  for (const { name, type } of declared) {
    const given = findByName(found, name)?.type ?? type;
    if (widenSpelled(given.toLowerCase(), type.toLowerCase()) === type.toLowerCase()) continue;
    throw new HeadraceError('BAD_VALUE', {
      message: `Column ${name} is ${given} in the result, and its declared type ${type} does not hold all such values.`,
      hint: 'Cast it in the query, or declare a wider type.',
    });
  }
}

export class ClusterTask {
  /** An earlier worker may have told the cluster where to write. */
  readonly versionId: string;

  constructor(
    private readonly cluster: Cluster,
    private readonly errand: OpenErrand,
    private readonly scans: readonly InputScan[],
  ) {
    this.versionId = errand.versionId;
  }

  async make(target: Target): Promise<Made | Declined> {
    const { table, context, draft } = target;
    const { cluster, errand } = this;
    const { lake } = context.workspace;
    const aside = cluster.isLocal ? context.scratch.file('cluster') : lake.url(errand.folder);
    const rows = cluster.isLocal ? `${aside}/rows` : lake.url(draft.folder);
    const to = { rows, unsorted: `${aside}/unsorted`, quarantine: `${aside}/quarantine` };
    const order = await orderFor(table, context, this.scans, cluster, to);
    const receipt = await this.receiptFor(order, target);

    if (!(await errand.close(receipt.status === 'failed' ? 'failed' : 'done'))) throw new LostRace();
    draft.claim();
    try {
      if (receipt.status === 'ready') return await this.accept(target, order, receipt);
      if (receipt.status !== 'failed') return { status: receipt.status, reason: receipt.reason ?? undefined };
      const { code, retryable, ...failure } = receipt.failure;
      // A worker that is called anew has forgotten its tries, so those of a remote cluster are counted in the errand.
      if (!cluster.isLocal && retryable && errand.failures < table.retries) throw new Pending(1);
      throw new HeadraceError(code, { ...failure, retryable: retryable && cluster.isLocal });
    } finally {
      await errand.tidy(false);
    }
  }

  private async receiptFor(order: Order, { table, context }: Target): Promise<Receipt> {
    const { cluster, errand } = this;
    try {
      return await cluster.fulfil(order, errand, context.signal);
    } catch (thrown) {
      if (thrown instanceof Pending) {
        if (errand.ageMs > (table.timeoutMs ?? Infinity))
          return { status: 'failed', failure: timedOut(table).toJSON() };
        // What has taken long is likely to take longer.
        throw new Pending(Math.max(thrown.seconds, Math.min(Math.round(errand.ageMs / 8000), LONGEST_PAUSE_SECONDS)));
      }
      const error = asHeadraceError(thrown);
      // The cluster may be hours into its work, which a throttled question is no reason to throw away.
      if (thrown instanceof LostRace || error.retryable || context.signal.aborted) throw thrown;
      return { status: 'failed', failure: error.toJSON() };
    }
  }

  private async accept(target: Target, order: Order, receipt: Extract<Receipt, { status: 'ready' }>): Promise<Made> {
    const { table } = target;
    const { found, columns, rows, fingerprint } = receipt;
    checkResult(table, order, found);
    const { checks, dropped, quarantined } = verdictOf(table.contract?.rules ?? [], receipt);
    const { parts, setAside } = await (this.cluster.isLocal
      ? this.adopt(target, order)
      : this.find(target, quarantined > 0));
    if ((rows > 0 && parts.length === 0) || (quarantined > 0 && setAside === 0)) {
      const message = 'The engine counted rows, but left no file of them.';
      throw new HeadraceError('IO_FAILED', { message, hint: 'Run again.' });
    }
    const quarantine = { rows: quarantined, columns: [...columns, { name: REASON, type: 'string' }], files: setAside };
    return {
      columns,
      parts: rows > 0 ? parts : [],
      rows,
      rejected: 0,
      dropped,
      checks,
      quarantine: quarantined > 0 ? quarantine : undefined,
      files: [],
      content: digest([table.engine?.type, columns, rows, fingerprint]),
    };
  }

  private async adopt({ draft }: Target, { to }: Order): Promise<{ parts: string[]; setAside: number }> {
    const take = (folder: string, nameOf: (i: number) => string): Promise<string[]> => {
      const names = existsSync(folder) ? readdirSync(folder).filter(isPart).sort() : [];
      return Promise.all(names.map((name, i) => draft.adopt(nameOf(i), join(folder, name))));
    };
    return {
      parts: await take(to.rows, partName.rows),
      setAside: (await take(to.quarantine, partName.quarantine)).length,
    };
  }

  /** The rows lie in the version's folder already. Those in quarantine are copied there by the storage itself. */
  private async find(
    { context, draft }: Target,
    hasQuarantine: boolean,
  ): Promise<{ parts: string[]; setAside: number }> {
    const { lake } = context.workspace;
    const namesIn = async (folder: string): Promise<string[]> => {
      const files = await lake.list({ folder: `${folder}/`, depth: 1, matches: () => true });
      return files.map(({ path }) => path.slice(folder.length + 1)).filter(isPart);
    };
    const from = `${this.errand.folder}/quarantine`;
    const setAside = hasQuarantine ? await namesIn(from) : [];
    await Promise.all(
      setAside.map((name, i) => lake.copy(`${from}/${name}`, `${draft.folder}/${partName.quarantine(i)}`)),
    );
    return { parts: await namesIn(draft.folder), setAside: setAside.length };
  }
}

/** Nothing for Athena on a local lake, which it cannot read. DuckDB then stands in for it. */
async function clusterFor({ engine }: Table, { workspace, workers }: TaskContext): Promise<Cluster | undefined> {
  if (engine && workspace.cluster) return workspace.cluster(engine);
  if (engine?.type !== 'spark') return undefined;
  const { LocalSpark } = await import('../../engines/cluster/spark-local.js');
  return workers.keep(digest(engine), () => new LocalSpark(engine, workspace.storageAt));
}

export async function clusterTask(table: Table, context: TaskContext): Promise<ClusterTask | undefined> {
  const { workspace, runId, build } = context;
  const cluster = await clusterFor(table, context);
  if (!cluster) return undefined;
  const { slot, revision, versions } = build.partition;
  const scans = inputScans(table, context);
  const ids = scans.map((scan) => scan.versions.map(([, { id }]) => id));
  const plan = digest([revision, build.basis, ids]);
  const errand = await OpenErrand.open({ workspace, table, runId, cluster }, slot, versions + 1, plan);
  return new ClusterTask(cluster, errand, scans);
}
