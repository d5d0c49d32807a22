/**
 * What a kind of source declares. A new one is a folder with a `descriptor.ts`, and a line in `kinds.ts`. Definitions and
 * stacks read descriptors, so one must be light: its code is loaded only when a run needs it.
 */
import type * as z from 'zod';
import type { Site } from '../definition/problems.js';
import type { Locate } from '../definition/resolve/locate.js';
import { toAllowance } from '../definition/schema/parts.js';
import type { DeclaredColumn } from '../model/declared-column.js';
import type { Needs } from '../model/needs.js';
import type { FileSource, RemoteSource, SourceSettings } from '../model/source.js';
import type { Vars } from '../model/variables.js';
import type { OpenFiles } from './file-set.js';
import type { remoteKeys } from './keys.js';
import type { Connect } from './remote.js';

/** A table as it is written: the keys of one kind of source, and the few others on which a source's checks depend. */
export type SourceTable<Keys extends z.ZodRawShape> = z.infer<z.ZodObject<Keys>> & {
  readonly dated?: boolean;
  readonly columns?: object;
  readonly model?: string;
  readonly protect?: object;
};

/** What surrounds a table while its source is checked. */
export interface SourceContext {
  /** What the definition calls the source. */
  readonly name: string;
  /** The places at which mistakes in the source and in the table are reported. */
  readonly sourceSite: Site;
  readonly site: Site;
  readonly declared: readonly DeclaredColumn[];
  readonly vars: Vars;
  readonly locate: Locate;
  /** It is false if keys were removed for mistakes of their own, so that their absence is no news. */
  readonly complete: boolean;
}

export interface SourceKind<
  Schema extends z.ZodObject = z.ZodObject,
  Keys extends z.ZodRawShape = z.ZodRawShape,
  Settings extends SourceSettings = SourceSettings,
  Code = unknown,
> {
  /** The `type` of its settings. */
  readonly type: Settings['type'];
  /** What may stand under `sources`. Each schema has a literal `type`. */
  readonly schemas: readonly Schema[];
  /** The keys with which a table says what to take from it. */
  readonly tableKeys: Keys;
  /** Of several kinds that share a schema, the first that claims a table loads it. Default: it claims every table. */
  claims?(table: SourceTable<Keys>): boolean;
  resolve(written: z.infer<Schema>, table: SourceTable<Keys>, context: SourceContext): Settings | Promise<Settings>;
  /** The settings that affect rows, for the fingerprint. Another URL or password gives the same rows. */
  essence(source: Settings): object;
  needs(source: Settings): Needs;
  load(): Promise<Code>;
}

/** Describes a kind of source that holds files. Its code lists and fetches them. */
export function fileSourceKind<Schema extends z.ZodObject, Keys extends z.ZodRawShape>(
  kind: SourceKind<Schema, Keys, FileSource, OpenFiles>,
): SourceKind<Schema, Keys, FileSource, OpenFiles> {
  return kind;
}

/** Describes a kind of source that holds rows. Its code connects to it. */
export function remoteSourceKind<Schema extends z.ZodObject, Keys extends z.ZodRawShape, Settings extends RemoteSource>(
  kind: SourceKind<Schema, Keys, Settings, Connect<Settings>>,
): SourceKind<Schema, Keys, Settings, Connect<Settings>> {
  return kind;
}

/** Resolves what all sources that hold rows have in common. `pattern` is the table or topic that is read, if any. */
export function resolveRemote(
  table: SourceTable<typeof remoteKeys>,
  { name, declared, site }: SourceContext,
  { pattern = name, ...nature }: Pick<RemoteSource, 'incremental' | 'undated'> & { readonly pattern?: string },
): Omit<RemoteSource, 'type'> {
  const { minRows, onNoData = 'wait' } = table;
  for (const column of declared.filter(({ added }) => added && ('pattern' in added || added.kind === 'file')))
    site.at('columns', column.name).report('This takes its value from a file.', 'Remove it.');
  if (nature.incremental && minRows !== undefined)
    site.at('minRows').report('An incremental load takes whatever is new, however little.', 'Remove it.');
  return { holds: 'rows', name, pattern, ...nature, minRows, onNoData, maxRejected: toAllowance(table.maxRejected) };
}
