/** Every kind of source. */
import type { FileSource, RemoteSource, SourceSettings } from '../model/source.js';
import { databaseSource } from './database/descriptor.js';
import { deltaSource } from './delta/descriptor.js';
import type { SourceKind } from './descriptor.js';
import type { FileServices, FileSet, OpenFiles } from './file-set.js';
import { filesSource } from './files/descriptor.js';
import { kafkaSource } from './kafka/descriptor.js';
import { moduleSource } from './module/descriptor.js';
import type { Connect } from './remote.js';

export const SOURCE_KINDS = [deltaSource, filesSource, databaseSource, kafkaSource, moduleSource] as const;

/** The kind that resolved these settings. */
export function kindOfSource({ type }: SourceSettings): SourceKind {
  return SOURCE_KINDS.find((kind) => kind.type === type) as SourceKind;
}

/** Loads the code of a source that holds files, and opens it. */
export async function openFiles(source: FileSource, services: FileServices): Promise<FileSet> {
  const open = (await kindOfSource(source).load()) as OpenFiles;
  return open(source, services);
}

/** Loads the code of a source that holds rows, and connects for the time of `work`. */
export const withRemote: Connect<RemoteSource> = async (source, context, work) => {
  const connect = (await kindOfSource(source).load()) as Connect<RemoteSource>;
  return connect(source, context, work);
};
