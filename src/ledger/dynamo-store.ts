import { gunzipSync, gzipSync } from 'node:zlib';
import {
  DynamoDB,
  paginateQuery,
  TransactionCanceledException,
  type AttributeValue,
  type TransactWriteItem,
  type WriteRequest,
} from '@aws-sdk/client-dynamodb';
import { digest } from '../common/digest.js';
import { HeadraceError } from '../common/errors.js';
import { chunks } from '../common/limit.js';
import { retry, type RetryPolicy } from '../common/retry.js';
import { clientConfig, CONFLICT_BACKOFF, type AwsOptions } from '../platform/aws-client.js';
import type { ListOptions, Put, Store, StoredRecord, Write } from './store.js';

type Item = Record<string, AttributeValue>;

/** Up to this a value is stored as text, which can be read in the AWS console. Beyond it, writes cost by the kilobyte. */
const PLAIN_BYTES = 4000;
/** An item holds 400 KB, and a transaction 4 MB. */
const INLINE_BYTES = 100_000;
const PIECE_BYTES = 350_000;

/** DynamoDB has refused a write that it may take a moment later. */
class Busy extends HeadraceError {
  constructor(what: string, cause?: unknown) {
    const hint = 'It was busy. Run again.';
    super('AWS_FAILED', { message: `DynamoDB kept refusing ${what}.`, hint, retryable: true, cause });
  }
}

const WHILE_BUSY: RetryPolicy = { ...CONFLICT_BACKOFF, retries: 12, isRetryable: (error) => error instanceof Busy };

/** The deployed ledger: one table whose keys are `scope` and `key`. Every read is consistent. */
export class DynamoStore implements Store {
  private readonly db: DynamoDB;

  constructor(
    private readonly table: string,
    options: AwsOptions,
  ) {
    this.db = new DynamoDB(clientConfig(options));
  }

  async get(scope: string, key: string): Promise<StoredRecord | undefined> {
    const { Item: item } = await this.db.getItem({
      TableName: this.table,
      Key: { scope: { S: scope }, key: { S: key } },
      ConsistentRead: true,
    });
    return item && this.decode(scope, item);
  }

  async list(scope: string, options: ListOptions = {}): Promise<StoredRecord[]> {
    return Promise.all((await this.items(scope, options)).map((item) => this.decode(scope, item)));
  }

  /**
   * Always a transaction, even for one item. The SDK repeats a request whose answer was lost, and only a transaction's
   * token makes that repeat succeed. A plain put would report its own first try as a lost race.
   */
  async write(writes: readonly Write[]): Promise<boolean> {
    const TransactItems = await Promise.all(
      writes.map(async ({ scope, key, value, ifRevision }): Promise<TransactWriteItem> =>
        value === undefined
          ? { Delete: { TableName: this.table, Key: { scope: { S: scope }, key: { S: key } } } }
          : this.put(ifRevision, await this.encode({ scope, key, value }, ifRevision)),
      ),
    );
    return retry(WHILE_BUSY, async () => {
      try {
        await this.db.transactWriteItems({ TransactItems });
        return true;
      } catch (error) {
        if (!(error instanceof TransactionCanceledException)) throw error;
        const reasons = (error.CancellationReasons ?? []).map(({ Code }) => Code ?? '');
        if (reasons.includes('ConditionalCheckFailed')) return false;
        const wasBusy = reasons.some((reason) => /Conflict|Throttling|Throughput/.test(reason));
        throw wasBusy ? new Busy('a transaction', error) : error;
      }
    });
  }

  async append(writes: readonly Put[]): Promise<void> {
    // A batch refuses to name one key twice.
    const last = new Map(writes.map((write) => [`${write.scope}\0${write.key}`, write]));
    await this.putAll(await Promise.all([...last.values()].map((write) => this.encode(write))));
  }

  close(): void {
    this.db.destroy();
  }

  private put(ifRevision: number | undefined, Item: Item): TransactWriteItem {
    if (ifRevision === undefined) return { Put: { TableName: this.table, Item } };
    const condition =
      ifRevision === 0
        ? { ConditionExpression: 'attribute_not_exists(revision)' }
        : {
            ConditionExpression: 'revision = :revision',
            ExpressionAttributeValues: { ':revision': { N: String(ifRevision) } },
          };
    return { Put: { TableName: this.table, Item, ...condition } };
  }

  private async putAll(items: readonly Item[]): Promise<void> {
    for (const batch of chunks(items, 25)) {
      let requests: WriteRequest[] = batch.map((Item) => ({ PutRequest: { Item } }));
      await retry(WHILE_BUSY, async () => {
        const { UnprocessedItems } = await this.db.batchWriteItem({ RequestItems: { [this.table]: requests } });
        requests = UnprocessedItems?.[this.table] ?? [];
        if (requests.length > 0) throw new Busy('a batch of writes');
      });
    }
  }

  private async items(scope: string, { prefix, last }: ListOptions): Promise<Item[]> {
    const query = {
      TableName: this.table,
      ConsistentRead: true,
      KeyConditionExpression: `#scope = :scope${prefix ? ' and begins_with(#key, :prefix)' : ''}`,
      ExpressionAttributeNames: { '#scope': 'scope', ...(prefix && { '#key': 'key' }) },
      ExpressionAttributeValues: { ':scope': { S: scope }, ...(prefix && { ':prefix': { S: prefix } }) },
      ScanIndexForward: last === undefined,
    };
    const items: Item[] = [];
    for await (const page of paginateQuery({ client: this.db, pageSize: last }, query)) {
      for (const item of page.Items ?? []) items.push(item);
      if (items.length >= (last ?? Infinity)) break;
    }
    return last === undefined ? items : items.slice(0, last).reverse();
  }

  /** A value too large for its item is first written in pieces that are named by its content, and so never change. */
  private async encode({ scope, key, value }: Put, ifRevision = 0): Promise<Item> {
    const item = { scope: { S: scope }, key: { S: key }, revision: { N: String(ifRevision + 1) } };
    if (Buffer.byteLength(value) <= PLAIN_BYTES) return { ...item, value: { S: value } };
    const packed = gzipSync(value);
    if (packed.length <= INLINE_BYTES) return { ...item, packed: { B: packed } };
    const name = digest(packed.toString('base64'));
    const pieces = Array.from({ length: Math.ceil(packed.length / PIECE_BYTES) }, (_, i) => ({
      scope: { S: `${scope}/pieces` },
      key: { S: `${name}/${String(i).padStart(5, '0')}` },
      packed: { B: packed.subarray(i * PIECE_BYTES, (i + 1) * PIECE_BYTES) },
    }));
    await this.putAll(pieces);
    return { ...item, pieces: { S: name } };
  }

  private async decode(scope: string, item: Item): Promise<StoredRecord> {
    const pieces = item.pieces ? await this.items(`${scope}/pieces`, { prefix: `${item.pieces.S}/` }) : [item];
    const value =
      item.value?.S ?? gunzipSync(Buffer.concat(pieces.flatMap(({ packed }) => packed?.B ?? []))).toString();
    return { key: item.key?.S ?? '', revision: Number(item.revision?.N), value };
  }
}
