import type { Store } from './store.js';

/**
 * The one way to update a record. `attempt` reads it, writes it on condition that it is still the same, and returns
 * nothing if it was not. Each such loss means that another writer has made progress, so there is no limit and no pause.
 */
export async function untilWritten<T>(attempt: () => Promise<T | undefined>): Promise<T> {
  for (;;) {
    const written = await attempt();
    if (written !== undefined) return written;
  }
}

/** JSON records of one kind, for bookkeeping beside the partitions. */
export class Records<T> {
  constructor(
    private readonly store: Store,
    private readonly scope: string,
  ) {}

  /** One record, if it is there. */
  async get(key: string): Promise<T | undefined> {
    const record = await this.store.get(this.scope, key);
    return record && (JSON.parse(record.value) as T);
  }

  /** Every record, by key. */
  async all(): Promise<Map<string, T>> {
    return new Map((await this.store.list(this.scope)).map(({ key, value }) => [key, JSON.parse(value) as T]));
  }

  /** Stores a record, whatever was there. */
  set(key: string, value: T): Promise<void> {
    return this.store.append([{ scope: this.scope, key, value: JSON.stringify(value) }]);
  }

  /** Removes a record, if it is there. */
  async remove(key: string): Promise<void> {
    await this.store.write([{ scope: this.scope, key }]);
  }

  /** Stores what `change` makes of a record, asking again if another writer got in between. Returns both. */
  update(key: string, change: (value: T | undefined) => T | Promise<T>): Promise<{ before?: T; after: T }> {
    const { store, scope } = this;
    return untilWritten(async () => {
      const record = await store.get(scope, key);
      const before = record && (JSON.parse(record.value) as T);
      const after = await change(before);
      const value = JSON.stringify(after);
      const isStored =
        value === record?.value || (await store.write([{ scope, key, value, ifRevision: record?.revision ?? 0 }]));
      return isStored ? { before, after } : undefined;
    });
  }
}
