/** Loads one date from a database, a topic or a module. */
import { randomId } from '../../common/digest.js';
import { HeadraceError } from '../../common/errors.js';
import { count } from '../../common/words.js';
import { partName } from '../../lake/layout.js';
import type { RemoteSource } from '../../model/source.js';
import { isForced, isReload } from '../../plan/decision.js';
import { resumesFrom } from '../../plan/remote-dates.js';
import {
  dateOf,
  remoteReadOf,
  type LoadedFile,
  type Partition,
  type Position,
  type Version,
} from '../../plan/state.js';
import { closed } from '../../plan/transitions.js';
import { withRemote } from '../../sources/kinds.js';
import { addedValues, withConstants } from '../../sources/records/added-columns.js';
import { blameSource, fetchedRecords } from '../../sources/remote-records.js';
import type { Fetched } from '../../sources/remote.js';
import type { Target } from '../build/target.js';
import { LOST, type Stop } from '../task-outcome.js';
import { CannotCarry, cannotRemake } from './gone-files.js';
import type { LoadedSource } from './loaded-source.js';
import { occasionOf } from './read-file.js';
import type { SourceParts } from './source-parts.js';
import type { LoadRequest } from './source.js';

function checkEnough({ name, minRows = 0, onNoData }: RemoteSource, rows: number): void {
  if (rows >= minRows && (rows > 0 || onNoData !== 'fail')) return;
  throw new HeadraceError('TOO_FEW_ROWS', {
    message: `${name} has ${count(rows, 'row')} for it, and ${minRows > 0 ? `minRows is ${minRows}` : 'onNoData is fail'}.`,
    hint: 'What was loaded is kept. Check the source, or declare the date empty with "headrace skip".',
  });
}

/** One task's load from a source that holds rows. */
export class RemoteLoader {
  private readonly before?: Version;
  /** What the current version has read of the source. */
  private readonly earlier?: LoadedFile;

  constructor(
    private readonly source: RemoteSource,
    private readonly target: Target,
    private readonly request: LoadRequest,
    private readonly parts: SourceParts,
  ) {
    this.before = target.partition.version;
    this.earlier = remoteReadOf(this.before?.basis);
  }

  /** Reads the partition's rows, or for an incremental source those that are new. */
  async load(): Promise<LoadedSource | Stop> {
    const { source, before, parts } = this;
    const { basis, causes, partitions } = this.request;
    if (!remoteReadOf(basis)) return this.asItWas();
    const reloads = isReload(causes);
    // A position that runs on from date to date cannot be taken back for one of them.
    const startsOver =
      source.incremental && (reloads || (isForced(causes) && !(this.target.table.dated && source.undated)));
    const resumed = startsOver ? undefined : resumesFrom(source, partitions, this.target.partition.key);
    if (resumed && !(await this.close(resumed))) return LOST;

    const { fetched, read } = await this.read(resumed?.version);
    const rows = read.rows + read.rejected;
    if (!source.incremental || !before) checkEnough(source, rows);
    if (rows === 0 && !before && !reloads && source.onNoData === 'wait') return { kind: 'no-data' };
    if (rows === 0 && this.keepsLoadedRows()) {
      this.target.tools.log('warn', `${source.name} has no rows any more, so those that were loaded are kept.`);
      parts.forget();
      return this.asItWas();
    }
    parts.amend(read, { position: await this.positionAfter(fetched, rows, startsOver), whole: true });
    return { ...(await parts.finish()), startsOver };
  }

  /** Whether the rows that were loaded stay although the source has none any more. */
  private keepsLoadedRows(): boolean {
    const { incremental, onNoData } = this.source;
    const hadRows = ((this.earlier ?? this.before)?.rows ?? 0) > 0;
    return !incremental && hadRows && !(isForced(this.request.causes) && onNoData === 'empty');
  }

  /** Once a later date goes on from a date's position, that must not move, or both would load the same rows. */
  private async close(resumed: Partition): Promise<boolean> {
    const { table, partition, tools } = this.target;
    if (resumed.key === partition.key || resumed.closed) return true;
    const committed = await tools.workspace.ledger.commit({ job: table.id, partition: closed(resumed) });
    if (committed) this.request.partitions.set(resumed.key, committed);
    return committed !== undefined;
  }

  /** Reads what lies beyond the position of the version `resumed`, or everything. */
  private async read(resumed: Version | undefined): Promise<{ fetched: Fetched; read: LoadedFile }> {
    const { source } = this;
    const { table, partition, tools } = this.target;
    const { workspace, scratch } = tools;
    const after = remoteReadOf(resumed?.basis)?.position;
    const memory = after?.remembers
      ? await workspace.lake.fetch(`${resumed?.folder}/${partName.memory}`, scratch)
      : undefined;
    const fetched = await withRemote(source, { ...workspace, ...tools, timezone: table.timezone }, (remote) =>
      remote.load({ date: dateOf(partition.key), after }, memory),
    );
    const { changeToken } = fetched;
    // Each increment is new rows, whatever they are.
    const identity = { path: source.name, changeToken, hash: source.incremental ? randomId() : changeToken, part: 0 };
    const values = addedValues(table.columns, source.name, '', occasionOf(table, tools));
    const records = withConstants(source.name, fetchedRecords(fetched.rows), values);
    const read = await this.parts.read(identity, records, source).catch((error: unknown) => {
      throw blameSource(source.name, error);
    });
    return { fetched, read };
  }

  private async positionAfter(
    { position, memory }: Fetched,
    rows: number,
    startsOver: boolean,
  ): Promise<Position | undefined> {
    const taken = this.earlier?.position?.rows ?? 0;
    if (startsOver && rows < taken)
      throw new CannotCarry(
        `${this.source.name} has ${count(rows, 'row')}, and ${taken} were loaded from it, so some cannot be read again.`,
        'Run without --force',
      );
    if (memory) await this.target.draft.adopt(partName.memory, memory);
    return (
      position && {
        ...position,
        remembers: memory === undefined ? undefined : true,
        rows: rows + (startsOver ? 0 : taken),
      }
    );
  }

  /** Keeps what the current version has read, without asking the source. */
  private async asItWas(): Promise<LoadedSource> {
    const { source, before, earlier, parts } = this;
    const { table, draft } = this.target;
    if (before?.adopted) throw cannotRemake([before.adopted.from], 'its rows were adopted', 'Undo the change');
    if (earlier) await parts.keep(earlier);
    if (earlier?.position?.remembers) draft.link(partName.memory, `${before?.folder}/${partName.memory}`);
    if (parts.lacksRows && !table.write)
      throw cannotRemake([source.name], 'only the result was kept', 'Undo the change');
    return parts.finish();
  }
}
