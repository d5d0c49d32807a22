/** What the code of a source that holds rows must provide. */
import type { Day } from '../calendar/day.js';
import type { ConnectContext } from '../connections/database.js';
import type { Relation } from '../engines/duckdb/relation.js';
import type { Session } from '../engines/duckdb/session.js';
import type { RemoteAnswer } from '../plan/remote-listing.js';
import type { Position } from '../plan/state.js';
import type { LogLevel } from '../transforms/step.js';
import type { Workers } from '../transforms/typescript/workers.js';

export interface RemoteContext extends ConnectContext {
  readonly session: Session;
  readonly workers: Workers;
  readonly log: (level: LogLevel, message: string) => void;
}

/** Which rows. Without a date, all of them; and of an incremental source, only those beyond `after`. */
export interface Wanted {
  readonly date?: Day;
  readonly after?: Position;
}

/** A source may add a column of this name, which says what is wrong with a row. Such a row is rejected. */
export const PROBLEM_COLUMN = '(problem)';

export interface Fetched {
  /** It reads files in the scratch folder, and so outlives the connection. */
  readonly rows: Relation;
  /** What the next check will give if nothing changes. */
  readonly changeToken: string;
  readonly position?: Position;
  /** A Parquet file that the next load from that position needs. */
  readonly memory?: string;
}

export interface Remote {
  /** Nothing if the source cannot tell. */
  check(wanted: Wanted): Promise<RemoteAnswer | undefined>;
  load(wanted: Wanted, memory?: string): Promise<Fetched>;
}

/** Connects for the time of `work`. */
export type Connect<Source> = <T>(
  source: Source,
  context: RemoteContext,
  work: (remote: Remote) => Promise<T>,
) => Promise<T>;
