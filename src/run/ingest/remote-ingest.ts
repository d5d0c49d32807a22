/** A source that holds rows: a database, a topic or a module. */
import type { Table } from '../../model/pipeline.js';
import type { RemoteSource } from '../../model/source.js';
import { describePartitions } from '../../plan/describe.js';
import { remoteLooks } from '../../plan/remote-dates.js';
import { remoteListing, watchedFrom, type RemoteAnswer, type RemoteAnswers } from '../../plan/remote-listing.js';
import { Scope, type Request } from '../../plan/scope.js';
import { dateOf, type PartitionKey, type Partitions, type SeenFile } from '../../plan/state.js';
import { withRemote } from '../../sources/kinds.js';
import type { Target } from '../build/target.js';
import type { StoredState } from '../stored-state.js';
import type { Stop } from '../task-outcome.js';
import { withTaskTools, type JobTools } from '../tools.js';
import { RemoteLoader } from './load-remote.js';
import type { LoadedSource } from './loaded-source.js';
import type { SourceParts } from './source-parts.js';
import type { LoadRequest, Source, SourceListing } from './source.js';

/** Implements {@link Source} for any kind that can be connected to. */
export class RemoteIngest implements Source {
  private found: RemoteAnswers = { looks: new Map(), answers: new Map(), wasAsked: false };

  constructor(
    private readonly table: Table,
    private readonly source: RemoteSource,
    private readonly tools: JobTools,
  ) {}

  async scan({ partitions, summary }: StoredState, request: Request, { mayAsk }: { mayAsk: boolean }): Promise<void> {
    const looks = remoteLooks(this.table, this.source, request, partitions, summary);
    const keys = [...looks].flatMap(([key, look]) => (mayAsk && look === 'check' ? key : []));
    const answers = keys.length > 0 ? await this.tools.inTurn(() => this.ask(keys, partitions)) : new Map();
    this.found = { looks, answers, wasAsked: mayAsk };
  }

  /** There is nothing to index, since each question names its date. */
  async index(): Promise<void> {}

  listing({ partitions }: StoredState, request: Request): SourceListing {
    const { table, source, found } = this;
    const scope = new Scope(table, request, partitions);
    const { listing, emptied } = remoteListing(source, partitions, found, scope);
    const notes = [];
    if (emptied.length > 0)
      notes.push(
        `${describePartitions(table.name, emptied)}: the source has no rows any more, so those that were loaded are kept.`,
      );
    const asksForThePast =
      found.looks.size === 0 && scope.current !== scope.present && !partitions.get(scope.current)?.version;
    if (table.dated && source.undated && asksForThePast)
      notes.push(
        `${table.name}: the source has only its present rows, so they are stored under ${scope.current} only with --force.`,
      );
    return { listing, notes };
  }

  load(target: Target, request: LoadRequest, parts: SourceParts): Promise<LoadedSource | Stop> {
    return new RemoteLoader(this.source, target, request, parts).load();
  }

  isSame(file: SeenFile, seen: SeenFile): Promise<boolean> {
    return Promise.resolve(file.changeToken === seen.changeToken);
  }

  /** Rows have no bytes of their own, and their change token follows them already. */
  async contentHash(): Promise<undefined> {}

  /** The position that has been reached is kept in the ledger, and never in the source. */
  async acknowledge(): Promise<void> {}

  /** Each connection is closed as soon as its question is answered. */
  async close(): Promise<void> {}

  private ask(keys: readonly PartitionKey[], partitions: Partitions): Promise<RemoteAnswers['answers']> {
    const { table, source } = this;
    const { timezone, timeoutMs } = table;
    const signal = AbortSignal.any([this.tools.signal, ...(timeoutMs ? [AbortSignal.timeout(timeoutMs)] : [])]);
    return withTaskTools(table, { ...this.tools, signal }, (tools) =>
      withRemote(source, { ...tools.workspace, ...tools, timezone }, async (remote) => {
        const answers = new Map<PartitionKey, RemoteAnswer | undefined>();
        for (const key of keys)
          answers.set(
            key,
            await remote.check({ date: dateOf(key), after: watchedFrom(source, partitions, key)?.position }),
          );
        return answers;
      }),
    );
  }
}
