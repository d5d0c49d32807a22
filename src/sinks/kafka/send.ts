/** Sends a date as one Kafka transaction, so that a consumer of committed messages sees all of it or none. */
import { setTimeout as sleep } from 'node:timers/promises';
import { compatibilityPartitioner, Producer, type MessageToProduce } from '@platformatic/kafka';
import { randomId } from '../../common/digest.js';
import { clientOptions, kafkaError, untilAborted } from '../../connections/kafka.js';
import { frame, Registry } from '../../connections/schema-registry.js';
import type { Value } from '../../engines/duckdb/values.js';
import type { Column } from '../../model/column-type.js';
import type { KafkaConnection } from '../../model/connection.js';
import type { SinkTarget } from '../../model/pipeline.js';
import { namedColumn, type Delivery, type Send } from '../sink.js';
import { avroRecords } from '../writers/avro.js';
import { asPlainText, rowAsJson } from '../writers/values.js';

export interface KafkaTarget extends SinkTarget {
  readonly type: 'kafka';
  readonly connection: KafkaConnection;
  readonly topic: string;
  readonly format: 'avro' | 'json';
  readonly keys: readonly string[];
  readonly keyFormat: 'text' | 'avro';
  readonly subjectNaming: 'topic' | 'record' | 'topicRecord';
  readonly recordName?: string;
  readonly rowsPerSecond?: number;
  readonly compression: 'none' | 'gzip' | 'snappy' | 'lz4';
  readonly batchBytes: number;
  readonly transactionalId: string;
  readonly transactionTimeoutMs: number;
}

/** A key or a value: DuckDB computes `sql`, and `encode` makes bytes of that. */
interface Part {
  readonly sql: string;
  readonly encode: (value: Value | undefined) => Buffer | undefined;
}

function text(sql: string): Part {
  return { sql, encode: (value) => (typeof value === 'string' ? Buffer.from(value) : undefined) };
}

async function registered(
  role: 'key' | 'value',
  columns: readonly Column[],
  target: KafkaTarget,
  delivery: Delivery,
): Promise<Part> {
  const name = (target.recordName ?? delivery.tableName) + (role === 'key' ? 'Key' : '');
  const subjects = { topic: `${target.topic}-${role}`, record: name, topicRecord: `${target.topic}-${name}` };
  const { schema, type, sql, record } = avroRecords(columns, name);
  const id = await new Registry(target.connection, delivery).register(subjects[target.subjectNaming], schema);
  return { sql, encode: (value) => frame(id, type.toBuffer(record(value))) };
}

async function keyOf(target: KafkaTarget, delivery: Delivery): Promise<Part> {
  const columns = target.keys.map((name) => namedColumn(delivery.relation, name, 'keys'));
  if (!columns[0]) return text('null');
  if (target.keyFormat === 'avro') return registered('key', columns, target, delivery);
  return text(columns.length === 1 ? asPlainText(columns[0]) : rowAsJson(columns));
}

/** About what a record takes besides its key and value. */
const OVERHEAD = 150;

async function* batches(
  target: KafkaTarget,
  delivery: Delivery,
  key: Part,
  value: Part,
): AsyncGenerator<MessageToProduce[]> {
  const { topic, batchBytes, rowsPerSecond = Infinity } = target;
  const about = {
    'headrace-delivery-id': delivery.deliveryId,
    'headrace-attempt-id': randomId(),
    'headrace-info-date': delivery.infoDate ?? '',
  };
  const headers = new Map(Object.entries(about).map(([name, item]) => [Buffer.from(name), Buffer.from(item)]));
  let [batch, bytes]: [MessageToProduce[], number] = [[], 0];
  for await (const rows of delivery.session.stream(
    `select ${key.sql} as k, ${value.sql} as v from (${delivery.relation.sql})`,
  )) {
    for (const { k, v } of rows) {
      const message = { topic, headers, key: key.encode(k), value: value.encode(v) };
      const size = OVERHEAD + (message.key?.length ?? 0) + (message.value?.length ?? 0);
      if (batch.length > 0 && (bytes + size > batchBytes || batch.length >= rowsPerSecond / 10)) {
        yield batch;
        [batch, bytes] = [[], 0];
      }
      batch.push(message);
      bytes += size;
    }
  }
  if (batch.length > 0) yield batch;
}

export const sendToKafka: Send<KafkaTarget> = async (target, delivery) => {
  const { connection, topic, rowsPerSecond } = target;
  const { relation, signal } = delivery;
  const sentTo = `kafka://${connection.brokers[0]}/${topic}`;
  const key = await keyOf(target, delivery);
  const value =
    target.format === 'avro'
      ? await registered('value', relation.columns, target, delivery)
      : text(rowAsJson(relation.columns));
  const producer = new Producer({
    ...(await clientOptions(connection, delivery.secrets)),
    idempotent: true,
    // One id for each date: dates go out side by side, and a new attempt aborts what a crashed one left open.
    transactionalId: `${target.transactionalId}.${delivery.infoDate ?? 'whole'}`,
    timeout: target.transactionTimeoutMs,
    compression: target.compression,
    // An idempotent producer would otherwise try for ever.
    retries: 8,
    // Java's partitioner, so that a key lands where other producers put it.
    ...(target.keys.length > 0 && { partitioner: compatibilityPartitioner }),
  });
  try {
    await untilAborted(producer.metadata({ topics: [topic] }), signal);
    // The client's default claims to be producer 0, which a broker that knows this id takes for a zombie.
    const transaction = await producer.beginTransaction({ producerId: -1n, producerEpoch: -1 });
    try {
      for await (const messages of batches(target, delivery, key, value)) {
        signal.throwIfAborted();
        const pause = rowsPerSecond && sleep((messages.length * 1000) / rowsPerSecond, undefined, { signal });
        await Promise.all([transaction.send({ messages }), pause]);
      }
      signal.throwIfAborted();
    } catch (error) {
      // If this fails too, the broker aborts it at the next attempt or at its time limit.
      await transaction.abort().catch(() => undefined);
      throw error;
    }
    if (delivery.rows > 0) await transaction.commit();
    else await transaction.cancel();
    return sentTo;
  } catch (error) {
    throw kafkaError(error, topic, 'DELIVERY_FAILED');
  } finally {
    await new Promise((resolve) => producer.close(true, resolve));
  }
};
