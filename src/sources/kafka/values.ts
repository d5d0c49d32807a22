/** Turns the bytes of a message's value into columns. */
import { isUtf8 } from 'node:buffer';
import { messageOf } from '../../common/errors.js';
import { unframe, type Registry } from '../../connections/schema-registry.js';
import { findByName, type Column } from '../../model/column-type.js';
import { avroDecoder, type AvroDecoder } from './avro-values.js';
import type { KafkaSource } from './settings.js';

/** The columns that every topic's table has. */
export const MESSAGE_COLUMNS: readonly Column[] = [
  { name: '_partition', type: 'int' },
  { name: '_offset', type: 'bigint' },
  { name: '_timestamp', type: 'timestamptz' },
  { name: '_key', type: 'binary' },
];

/** Why a message cannot be decoded, in words that follow "The message". */
type Problem = string;

/** Decodes the values of one topic, and asks the registry once for each schema. */
export class ValueDecoder {
  private readonly decoders = new Map<number, AvroDecoder | Problem>();

  constructor(
    private readonly format: KafkaSource['format'],
    private readonly registry: Registry,
  ) {}

  /** The columns of the values that have been decoded so far. */
  get columns(): Column[] {
    if (this.format !== 'avro') return [{ name: 'value', type: this.format === 'text' ? 'string' : 'binary' }];
    return [...this.decoders.values()].flatMap((decoder) => (typeof decoder === 'string' ? [] : decoder.columns));
  }

  /** Returns a value's columns, or what is wrong with it. A registry that is out of reach is an error instead. */
  async decode(value: Buffer | null): Promise<object | Problem> {
    const { format, decoders } = this;
    // A tombstone is a row too: it has a key, and NULL for the rest.
    if (value === null) return format === 'avro' ? {} : { value };
    if (format === 'binary') return { value };
    if (format === 'text') return isUtf8(value) ? { value: value.toString() } : 'is not UTF-8';
    const framed = unframe(value);
    if (!framed) return 'does not start with the id of a schema';
    const decoder = decoders.get(framed.schemaId) ?? (await this.decoderOf(framed.schemaId));
    decoders.set(framed.schemaId, decoder);
    try {
      return typeof decoder === 'string' ? decoder : decoder.decode(framed.body);
    } catch (error) {
      return `does not follow schema ${framed.schemaId}: ${messageOf(error)}`;
    }
  }

  private async decoderOf(id: number): Promise<AvroDecoder | Problem> {
    const schema = await this.registry.schema(id);
    if (!schema) return `names schema ${id}, which the registry does not have`;
    if (schema.type !== 'AVRO') return `has schema ${id}, which is ${schema.type} and not Avro`;
    const decoder = avroDecoder(schema);
    const taken = decoder.columns.find(({ name }) => findByName(MESSAGE_COLUMNS, name));
    return taken ? `has a field ${taken.name}, which is a column that every topic's table has` : decoder;
  }
}
