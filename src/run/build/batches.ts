/** For a table that appends or merges: which batches are new in a build, and which earlier ones they take back. */
import type { ChangeLog, LoadedFile, PartitionKey } from '../../plan/state.js';
import type { InputScan } from '../../transforms/inputs.js';
import type { LoadedPart, LoadedSource } from '../ingest/loaded-source.js';
import type { BuildInputs, Target } from './target.js';

export interface Batch {
  readonly label: string;
  readonly scans: readonly InputScan[];
  /** The part of the source that it is made from. */
  readonly part?: LoadedPart;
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
function labelOf({ partition }: Target, within = 0): string {
  return `v${String(partition.versions + 1).padStart(10, '0')}.${String(within).padStart(6, '0')}`;
}

/** Each date of the incremental input is a batch, so a corrected date replaces just what it gave before. */
function byDates({ table, partition }: Target, { causes, scans }: BuildInputs, fed: InputScan): Feed {
  const { version } = partition;
  const id = fed.input.table;
  const consumed = (version?.log?.feed === 'dates' && version.basis.inputs[id]?.contents) || {};
  const again =
    version?.basis.definition !== table.fingerprint ||
    causes.some((cause) => cause.kind === 'forced' || (cause.kind === 'input' && cause.table !== id));
  const fresh = fed.versions.filter(([key, { content }]) => again || consumed[key] !== content);
  const removed = (Object.keys(consumed) as PartitionKey[]).filter((key) => fed.read.contents[key] === undefined);
  return {
    kind: 'dates',
    batches: fresh.map((one) => ({
      label: one[0],
      scans: scans.map((scan) => (scan === fed ? { ...fed, versions: [one] } : scan)),
    })),
    retracted:
      version?.log?.feed === 'window'
        ? 'all'
        : new Set([...fresh.map(([key]) => key).filter((key) => consumed[key] !== undefined), ...removed]),
  };
}

/** A file is a batch each time that its content is new. Read again as it was, it takes the place of its last one. */
async function byFiles(target: Target, { basis, scans }: BuildInputs, loaded: LoadedSource): Promise<Feed> {
  const before = target.partition.version?.basis.files ?? [];
  const retracted = new Set<string>();
  const labels = new Map<LoadedFile, string>();
  const batches = (await loaded.parts()).map((held, i) => {
    const repeated = before.find(({ part, hash }) => part === held.file.part && hash === held.file.hash)?.batch;
    if (repeated !== undefined) retracted.add(repeated);
    const label = repeated ?? labelOf(target, i);
    labels.set(held.file, label);
    return { label, scans, part: held };
  });
  for (const { batch } of loaded.deleted ?? []) if (batch !== undefined) retracted.add(batch);
  const files = loaded.files.map((file) => ({ ...file, batch: labels.get(file) ?? file.batch }));
  const listed = new Set(basis.files.map(({ path }) => path));
  const open = files.flatMap(({ path, batch }) => (listed.has(path) ? (batch ?? []) : []));
  return { kind: 'builds', batches, retracted: loaded.startsOver ? 'all' : retracted, files, open };
}

export async function feedOf(target: Target, inputs: BuildInputs, loaded?: LoadedSource): Promise<Feed> {
  const { table, partition } = target;
  const { basis, scans } = inputs;
  const { log, basis: before } = partition.version ?? {};
  const incremental = scans.find(({ input }) => input.incremental);
  if (incremental) return byDates(target, inputs, incremental);
  if (loaded) return byFiles(target, inputs, loaded);

  const label = labelOf(target);
  if (scans.some(({ input }) => input.dated && !input.latest)) {
    // The window holds all of the changes again, unless some of its dates have expired.
    const forgets = scans.some(({ read, versions }) => Object.keys(read.contents).length > versions.length);
    const retracted = log?.feed === 'builds' || (forgets && table.write?.mode !== 'append') ? new Set<string>() : 'all';
    return { kind: 'window', batches: [{ label, scans }], retracted };
  }
  const contents = (reads = basis.inputs): string => JSON.stringify(Object.values(reads).map((read) => read.contents));
  const repeated = contents(before?.inputs) === contents() ? log?.open : undefined;
  return { kind: 'builds', batches: [{ label, scans }], retracted: new Set(repeated), open: [label] };
}
