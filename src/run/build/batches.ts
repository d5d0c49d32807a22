/** For a table that appends or merges: which batches are new in a build, and which earlier ones they take back. */
import type { Table } from '../../model/pipeline.js';
import type { ChangeLog, LoadedFile, Slot } from '../../plan/state.js';
import type { InputScan } from '../../transforms/inputs.js';
import type { Held, LoadedFiles } from '../ingest/source-parts.js';
import type { TaskContext } from '../task.js';

export interface Batch {
  readonly label: string;
  readonly scans: readonly InputScan[];
  /** The source's file that it is made from. */
  readonly held?: Held;
}

export interface Feed {
  readonly kind: ChangeLog['feed'];
  readonly batches: readonly Batch[];
  readonly retracted: ReadonlySet<string> | 'all';
  /** The source's files, each with its batch. */
  readonly files?: readonly LoadedFile[];
  /** The batches that a later build may yet take back, if that is not all of them. */
  readonly open?: readonly string[];
}

/** Labels of builds sort by their number, and after every date. */
function labelOf({ build }: TaskContext, within = 0): string {
  return `v${String(build.partition.versions + 1).padStart(10, '0')}.${String(within).padStart(6, '0')}`;
}

/** Each date of the incremental input is a batch, so a corrected date replaces just what it gave before. */
function byDates(table: Table, { build }: TaskContext, scans: readonly InputScan[], fed: InputScan): Feed {
  const { version } = build.partition;
  const id = fed.input.table;
  const consumed = (version?.log?.feed === 'dates' && version.basis.inputs[id]?.contents) || {};
  const again =
    version?.basis.definition !== table.fingerprint ||
    build.causes.some((cause) => cause.kind === 'forced' || (cause.kind === 'input' && cause.table !== id));
  const fresh = fed.versions.filter(([slot, { content }]) => again || consumed[slot] !== content);
  const removed = (Object.keys(consumed) as Slot[]).filter((slot) => fed.read.contents[slot] === undefined);
  return {
    kind: 'dates',
    batches: fresh.map((one) => ({
      label: one[0],
      scans: scans.map((scan) => (scan === fed ? { ...fed, versions: [one] } : scan)),
    })),
    retracted:
      version?.log?.feed === 'window'
        ? 'all'
        : new Set([...fresh.map(([slot]) => slot).filter((slot) => consumed[slot] !== undefined), ...removed]),
  };
}

/** A file is a batch each time that its content is new. Read again as it was, it takes the place of its last one. */
async function byFiles(context: TaskContext, scans: readonly InputScan[], loaded: LoadedFiles): Promise<Feed> {
  const before = context.build.partition.version?.basis.files ?? [];
  const retracted = new Set<string>();
  const labels = new Map<LoadedFile, string>();
  const batches = (await loaded.held()).map((held, i) => {
    const repeated = before.find(({ part, hash }) => part === held.file.part && hash === held.file.hash)?.batch;
    if (repeated !== undefined) retracted.add(repeated);
    const label = repeated ?? labelOf(context, i);
    labels.set(held.file, label);
    return { label, scans, held };
  });
  for (const { batch } of loaded.deleted ?? []) if (batch !== undefined) retracted.add(batch);
  const files = loaded.files.map((file) => ({ ...file, batch: labels.get(file) ?? file.batch }));
  const listed = new Set(context.build.basis.files.map(({ path }) => path));
  const open = files.flatMap(({ path, batch }) => (listed.has(path) ? (batch ?? []) : []));
  return { kind: 'builds', batches, retracted: loaded.startsOver ? 'all' : retracted, files, open };
}

export async function feedOf(
  table: Table,
  context: TaskContext,
  scans: readonly InputScan[],
  loaded?: LoadedFiles,
): Promise<Feed> {
  const { partition, basis } = context.build;
  const { log, basis: before } = partition.version ?? {};
  const incremental = scans.find(({ input }) => input.incremental);
  if (incremental) return byDates(table, context, scans, incremental);
  if (loaded) return byFiles(context, scans, loaded);

  const label = labelOf(context);
  if (scans.some(({ input }) => input.dated && !input.latest)) {
    // The window holds all of the changes again, unless some of its dates have expired.
    const forgets = scans.some(({ read, versions }) => Object.keys(read.contents).length > versions.length);
    const retracted = log?.feed === 'builds' || (forgets && table.write?.mode !== 'append') ? new Set<string>() : 'all';
    return { kind: 'window', batches: [{ label, scans }], retracted };
  }
  const contents = (inputs = basis.inputs): string =>
    JSON.stringify(Object.values(inputs).map((read) => read.contents));
  const repeated = contents(before?.inputs) === contents() ? log?.open : undefined;
  return { kind: 'builds', batches: [{ label, scans }], retracted: new Set(repeated), open: [label] };
}
