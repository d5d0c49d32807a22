/**
 * What a kind of sink declares. A new one is a folder with a `descriptor.ts`, and a line in `kinds.ts`. Definitions and
 * stacks read descriptors, so one must be light: its code is loaded only when there is something to send.
 */
import type * as z from 'zod';
import type { Site } from '../definition/problems.js';
import type { Locate } from '../definition/resolve/locate.js';
import type { Reader } from '../definition/resolve/reader.js';
import type { FileNameValues } from '../model/file-name.js';
import type { Needs } from '../model/needs.js';
import type { SinkTarget } from '../model/pipeline.js';
import type { Send } from './sink.js';

/** What surrounds a sink while its settings are checked. */
export interface SinkSurroundings {
  readonly reader: Reader;
  readonly site: Site;
  readonly locate: Locate;
}

export interface SinkKind<Schema extends z.ZodObject = z.ZodObject, Target extends SinkTarget = SinkTarget> {
  /** The `type` of its target. */
  readonly type: Target['type'];
  /** What may stand under `sinks`. Each schema has a literal `type`, and all of `sinkKeys`. */
  readonly schemas: readonly Schema[];
  /** Whether it sends a partition's files as they are stored, and so cannot send a table that stores none. */
  readonly sendsStoredFiles?: boolean;
  resolve(written: z.infer<Schema>, surroundings: SinkSurroundings): Target | Promise<Target>;
  needs(target: Target): Needs;
  /** Whether a delivery takes the place of the date's last one. Default: it adds to what was sent. */
  replaces?(target: Target): boolean;
  /** The one file that it writes for a date, if it has such a thing. No other job may write or load that file. */
  fileFor?(target: Target, values: FileNameValues): { readonly location: string; readonly name: string };
  load(): Promise<Send<Target>>;
}

/** Describes a kind of sink. */
export function sinkKind<Schema extends z.ZodObject, Target extends SinkTarget>(
  kind: SinkKind<Schema, Target>,
): SinkKind<Schema, Target> {
  return kind;
}
