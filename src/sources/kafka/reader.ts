/** Reads ranges of a Kafka topic. The same ranges give the same rows for as long as the topic keeps them. */
import { isUtf8 } from 'node:buffer';
import { Connection, Consumer, ListOffsetTimestamps, type BaseOptions } from '@platformatic/kafka';
import { HeadraceError, messageOf } from '../../common/errors.js';
import { clientOptions, kafkaError, untilAborted } from '../../connections/kafka.js';
import { Registry, unframe } from '../../connections/schema-registry.js';
import { scanFiles, type Relation } from '../../engines/duckdb/relation.js';
import { findByName, type Column } from '../../model/column-type.js';
import type { Scratch } from '../../platform/scratch.js';
import type { Secrets } from '../../secrets/secrets.js';
import { spoolRows } from '../../transforms/typescript/spool.js';
import { readSpool } from '../../transforms/typescript/step.js';
import { avroDecoder, type AvroDecoder } from './avro-values.js';
import { committedMessages, type Message, type OffsetRange } from './committed.js';
import type { KafkaSource } from './settings.js';

interface TopicContext {
  readonly secrets: Secrets;
  readonly scratch: Scratch;
  readonly signal: AbortSignal;
}

const MESSAGE_COLUMNS: readonly Column[] = [
  { name: '_partition', type: 'int' },
  { name: '_offset', type: 'bigint' },
  { name: '_timestamp', type: 'timestamptz' },
  { name: '_key', type: 'binary' },
];

/** Reads one topic through an open client. */
export class TopicReader {
  private readonly decoders = new Map<number, AvroDecoder>();

  constructor(
    private readonly source: KafkaSource,
    private readonly client: Consumer,
    private readonly options: BaseOptions,
    private readonly context: TopicContext,
  ) {}

  /** What each partition holds, up to its first open transaction. A topic that is made anew has another `id`. */
  async ranges(): Promise<{ id: string; ranges: OffsetRange[] }> {
    const { topic } = this.source;
    const { topics } = await this.client.metadata({ topics: [topic] });
    const at = async (timestamp: bigint): Promise<bigint[]> =>
      (await this.client.listOffsets({ topics: [topic], timestamp, isolationLevel: 1 })).get(topic) ?? [];
    const [starts, ends] = [await at(ListOffsetTimestamps.EARLIEST), await at(ListOffsetTimestamps.LATEST)];
    const ranges = ends.map((end, partition) => ({ partition, from: String(starts[partition]), to: String(end) }));
    return { id: topics.get(topic)?.id ?? '', ranges };
  }

  /** The relation reads a file in the context's scratch folder. Fails if the topic no longer holds all of a range. */
  async load(ranges: readonly OffsetRange[]): Promise<Relation> {
    const { topic, format } = this.source;
    const held = (await this.ranges()).ranges;
    for (const { partition, from, to } of ranges.filter((range) => range.from !== range.to)) {
      const now = held[partition];
      if (now && BigInt(now.from) <= BigInt(from) && BigInt(to) <= BigInt(now.to)) continue;
      throw new HeadraceError('SOURCE_MISSING', {
        message: `Partition ${partition} of ${topic} no longer holds all of the offsets from ${from} to ${to}.`,
        hint: "To go on without them, set onLostMessages: skip. Load more often, or raise the topic's retention.",
      });
    }
    const plain = format === 'avro' ? [] : [{ name: 'value', type: format === 'text' ? 'string' : 'binary' }];
    const known = (): Column[] => [
      ...[...this.decoders.values()].flatMap(({ columns }) => columns),
      ...plain,
      ...MESSAGE_COLUMNS,
    ];
    const path = this.context.scratch.file('jsonl');
    const spooled = await spoolRows(this.rows(ranges), path, known);
    if (spooled.columns.length === 0) return scanFiles([], [], known());
    return { sql: readSpool(path, spooled), columns: spooled.columns };
  }

  private async *rows(ranges: readonly OffsetRange[]): AsyncGenerator<object> {
    const { topic } = this.source;
    const { brokers, topics } = await this.client.metadata({ topics: [topic] });
    const { id = '', partitions = [] } = topics.get(topic) ?? {};
    for (const range of ranges.filter(({ from, to }) => from !== to)) {
      const leader = brokers.get(partitions[range.partition]?.leader ?? -1);
      if (!leader) throw new Error(`Partition ${range.partition} has no leader.`);
      const connection = new Connection(this.options.clientId, this.options).on('error', () => undefined);
      try {
        await connection.connect(leader.host, leader.port);
        for await (const message of committedMessages(connection, id, range)) {
          this.context.signal.throwIfAborted();
          const { offset, timestamp, key } = message;
          const about = {
            _partition: range.partition,
            _offset: offset,
            _timestamp: new Date(Number(timestamp)),
            _key: key,
          };
          yield { ...(await this.decode(message, range.partition)), ...about };
        }
      } finally {
        await connection.close();
      }
    }
  }

  private async decode({ value, offset }: Message, partition: number): Promise<object> {
    const { topic, format, connection } = this.source;
    const bad = (problem: string): never => {
      const message = `The message at offset ${offset} of partition ${partition} of ${topic} ${problem}.`;
      throw new HeadraceError('BAD_VALUE', {
        message,
        hint: 'Read the topic with valueFormat: binary, and decode it in a step.',
      });
    };
    // A tombstone is a row too: it has a key, and NULL for the rest.
    if (value === null) return format === 'avro' ? {} : { value };
    if (format === 'binary') return { value };
    if (format === 'text') return isUtf8(value) ? { value: value.toString() } : bad('is not UTF-8');
    const { schemaId, body } = unframe(value) ?? bad('does not start with the id of a schema');
    const decoder =
      this.decoders.get(schemaId) ?? avroDecoder(await new Registry(connection, this.context).schema(schemaId));
    if (!this.decoders.has(schemaId)) {
      const taken = decoder.columns.find(({ name }) => findByName(MESSAGE_COLUMNS, name));
      if (taken) bad(`has a field ${taken.name}, which is a column that every topic's table has`);
      this.decoders.set(schemaId, decoder);
    }
    try {
      return decoder.decode(body);
    } catch (error) {
      return bad(`does not follow schema ${schemaId}: ${messageOf(error)}`);
    }
  }
}

/** Connects for the time of `work`, and explains the client's errors. */
export async function readTopic<T>(
  source: KafkaSource,
  context: TopicContext,
  work: (reader: TopicReader) => Promise<T>,
): Promise<T> {
  const options = await clientOptions(source.connection, context.secrets);
  // The client wants a group's name, but the group is never joined.
  const client = new Consumer({ ...options, groupId: 'headrace' });
  try {
    return await untilAborted(work(new TopicReader(source, client, options, context)), context.signal);
  } catch (error) {
    context.signal.throwIfAborted();
    throw kafkaError(error, source.topic, 'SOURCE_MISSING');
  } finally {
    await new Promise((resolve) => client.close(true, resolve));
  }
}
