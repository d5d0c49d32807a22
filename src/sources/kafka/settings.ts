import type { KafkaConnection } from '../../model/connection.js';
import type { RemoteSource } from '../../model/source.js';

/** What a table takes of a topic, once that is checked. */
export interface KafkaSource extends RemoteSource {
  readonly type: 'kafka';
  readonly connection: KafkaConnection;
  readonly topic: string;
  readonly format: 'avro' | 'text' | 'binary';
  readonly skipsLost: boolean;
}
