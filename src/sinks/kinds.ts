/** Every kind of sink. */
import type { SinkTarget } from '../model/pipeline.js';
import { commandSink } from './command/descriptor.js';
import { copySink } from './copy/descriptor.js';
import { csvSink } from './csv/descriptor.js';
import { databaseSink } from './database/descriptor.js';
import type { SinkKind } from './descriptor.js';
import { enceladusSink } from './enceladus/descriptor.js';
import { filesSink } from './files/descriptor.js';
import { kafkaSink } from './kafka/descriptor.js';
import { moduleSink } from './module/descriptor.js';

export const SINK_KINDS = [
  csvSink,
  filesSink,
  copySink,
  databaseSink,
  kafkaSink,
  commandSink,
  enceladusSink,
  moduleSink,
] as const;

/** The kind that resolved this target. */
export function kindOfSink({ type }: SinkTarget): SinkKind {
  return SINK_KINDS.find((kind) => kind.type === type) as unknown as SinkKind;
}
