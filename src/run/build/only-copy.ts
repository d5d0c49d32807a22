/** Keeps an edit that takes a table's source away from replacing rows that exist nowhere else. */
import { usageError } from '../../common/errors.js';
import { abridge } from '../../common/words.js';
import type { Ledger } from '../../ledger/ledger.js';
import type { Job } from '../../model/pipeline.js';
import type { InputScan } from '../../transforms/inputs.js';
import { CannotCarry } from '../ingest/gone-files.js';
import type { Target } from './target.js';

/** Refuses to replace loaded rows by others, unless an input of the table now has the same files. */
export function checkSourceIsKept({ table, partition }: Target, scans: readonly InputScan[]): void {
  const { source } = table;
  const loaded = partition.version?.folder === undefined ? [] : partition.version.basis.files;
  // A change log keeps the batches of its former feed.
  if (source?.holds === 'files' || (table.write && partition.version?.log)) return;
  const atRisk = loaded.filter(({ rows, whole }) => rows > 0 && !(source && whole));
  if (atRisk.length === 0) return;
  const upstream = new Set(
    scans.flatMap(({ versions }) => versions.flatMap(([, { basis }]) => basis.files.map(({ hash }) => hash))),
  );
  const paths = atRisk.filter(({ hash }) => !upstream.has(hash)).map(({ path }) => path);
  if (paths.length === 0) return;
  throw new CannotCarry(
    `${table.name} is no longer loaded from ${abridge(paths)}, and may hold the only copy of those rows.`,
    'Undo the change',
  );
}

/** Refuses a table in the place of a sink, or a sink in the place of a table, since their records would be mixed. */
export async function checkKindIsKept(ledger: Ledger, job: Job): Promise<void> {
  const { kind = job.kind } = (await ledger.summary(job.id)) ?? {};
  if (kind === job.kind || ![...(await ledger.partitions(job.id)).values()].some(({ version }) => version)) return;
  throw usageError(
    `${job.name} is a ${job.kind} now, and the ledger has a ${kind} of that name.`,
    `Choose another name, or remove the ${kind} with: headrace drop ${job.name}`,
  );
}
