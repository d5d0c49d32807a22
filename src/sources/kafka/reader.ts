/** Reads ranges of a Kafka topic. The same ranges give the same rows for as long as the topic keeps them. */
import { Connection, Consumer, ListOffsetTimestamps, type BaseOptions } from '@platformatic/kafka';
import { HeadraceError } from '../../common/errors.js';
import { clientOptions, kafkaError, untilAborted } from '../../connections/kafka.js';
import { Registry } from '../../connections/schema-registry.js';
import { scanFiles, type Relation } from '../../engines/duckdb/relation.js';
import type { Column } from '../../model/column-type.js';
import type { Scratch } from '../../platform/scratch.js';
import type { Secrets } from '../../secrets/secrets.js';
import { spoolRows } from '../../transforms/typescript/spool.js';
import { readSpool } from '../../transforms/typescript/step.js';
import { PROBLEM_COLUMN } from '../remote.js';
import { completeCodecs } from './codecs.js';
import { committedMessages, type Message, type OffsetRange } from './committed.js';
import type { KafkaSource } from './settings.js';
import { MESSAGE_COLUMNS, ValueDecoder } from './values.js';

interface TopicContext {
  readonly secrets: Secrets;
  readonly scratch: Scratch;
  readonly signal: AbortSignal;
}

/** Reads one topic through an open client. */
export class TopicReader {
  private readonly values: ValueDecoder;

  constructor(
    private readonly source: KafkaSource,
    private readonly client: Consumer,
    private readonly options: BaseOptions,
    private readonly context: TopicContext,
  ) {
    this.values = new ValueDecoder(source.format, new Registry(source.connection, context));
  }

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
    const { topic } = this.source;
    const held = (await this.ranges()).ranges;
    for (const { partition, from, to } of ranges.filter((range) => range.from !== range.to)) {
      const now = held[partition];
      if (now && BigInt(now.from) <= BigInt(from) && BigInt(to) <= BigInt(now.to)) continue;
      throw new HeadraceError('SOURCE_MISSING', {
        message: `Partition ${partition} of ${topic} no longer holds all of the offsets from ${from} to ${to}.`,
        hint: "To go on without them, set onLostMessages: skip. Load more often, or raise the topic's retention.",
      });
    }
    const known = (): Column[] => [...this.values.columns, ...MESSAGE_COLUMNS];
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
    const { topic, maxRejected } = this.source;
    const decoded = await this.values.decode(value);
    if (typeof decoded !== 'string') return decoded;
    const problem = `The message at offset ${offset} of partition ${partition} of ${topic} ${decoded}.`;
    const allowsRejected = !('rows' in maxRejected) || maxRejected.rows > 0;
    if (allowsRejected) return { [PROBLEM_COLUMN]: problem };
    throw new HeadraceError('BAD_VALUE', {
      message: problem,
      hint: 'To set such messages aside and go on, allow them with maxRejected. Or read the topic with valueFormat: binary, and decode it in a step.',
    });
  }
}

/** Connects for the time of `work`, and explains the client's errors. */
export async function readTopic<T>(
  source: KafkaSource,
  context: TopicContext,
  work: (reader: TopicReader) => Promise<T>,
): Promise<T> {
  completeCodecs();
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
