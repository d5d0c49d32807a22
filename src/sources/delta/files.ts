/** A Delta table as a source. Its log stands for the listing, and each file is read as the table's schema describes it. */
import { DuckDBTypeId, type DuckDBType } from '@duckdb/node-api';
import { isDay, type Day } from '../../calendar/day.js';
import { digest } from '../../common/digest.js';
import { HeadraceError } from '../../common/errors.js';
import { identifier, literal } from '../../common/sql.js';
import { LOG, type Add } from '../../engines/delta/actions.js';
import { fromDelta, type DeltaField, type DeltaStruct, type DeltaType } from '../../engines/delta/schema.js';
import { readSnapshot, unsupportedFeature } from '../../engines/delta/snapshot.js';
import type { DeltaPlace, Snapshot } from '../../engines/delta/table.js';
import { readParquet, writeParquet } from '../../engines/duckdb/relation.js';
import type { NativeColumn } from '../../engines/duckdb/session.js';
import { sqlType } from '../../engines/duckdb/types.js';
import { formatType, sameName, type ColumnType } from '../../model/column-type.js';
import { FilePattern } from '../../model/file-pattern.js';
import type { FileSource } from '../../model/source.js';
import { Scratch } from '../../platform/scratch.js';
import type { FetchTools, FileServices, OpenFiles } from '../file-set.js';
import { badFile } from '../formats/format.js';
import { readThroughLibrary } from './library.js';

class DeltaSource {
  /** The files by the paths under which they are listed. */
  readonly files = new Map<string, Add>();
  private readonly fields: readonly DeltaField[];
  private readonly mapped: boolean;
  private readonly isMappedById: boolean;

  constructor(
    private readonly place: Omit<DeltaPlace, 'scratch'>,
    private readonly snapshot: Snapshot,
    private readonly requirements?: string,
  ) {
    const { protocol, metaData } = snapshot;
    const mapping = protocol.minReaderVersion > 1 ? metaData.configuration?.['delta.columnMapping.mode'] : undefined;
    if (metaData.format.provider !== 'parquet') throw unsupportedFeature(place, `files in ${metaData.format.provider}`);
    this.isMappedById = mapping === 'id';
    this.mapped = mapping === 'name' || this.isMappedById;
    this.fields = (JSON.parse(metaData.schemaString) as DeltaStruct).fields;
    for (const { type } of this.fields) this.typeOf(type);
    for (const add of snapshot.files.values()) {
      const path = decodeURIComponent(add.path);
      if (/^\/|^[a-z\d+.-]+:|(^|\/)\.\.\//i.test(add.path) || /(^|[\\/])\.\.[\\/]/.test(path))
        throw unsupportedFeature(place, 'files outside its folder, as a shallow clone does');
      // To Delta, a file with another vector is another file. So it is here, or a date that it has lost would be kept.
      const { storageType, pathOrInlineDv, offset } = add.deletionVector ?? {};
      const vector = add.deletionVector ? `#${digest([storageType, pathOrInlineDv, offset])}` : '';
      this.files.set(place.folder + path + vector, add);
    }
  }

  /** A file never changes, but what the log makes of it can: only with column mapping may columns be renamed or dropped. */
  changeTokenOf({ path, size, modificationTime, partitionValues }: Add): string {
    const { id, schemaString } = this.snapshot.metaData;
    return digest([id, path, size, modificationTime, partitionValues, this.mapped && schemaString]);
  }

  /** The date of all of a file's rows, if the column that holds it is one that the table is partitioned by. */
  dayOf(add: Add, dateColumn: string | undefined): Day | undefined {
    const field = this.fields.find(({ name }) => sameName(name, dateColumn ?? ''));
    const value = field?.type === 'date' ? add.partitionValues[this.storedName(field)] : undefined;
    return value && isDay(value) ? value : undefined;
  }

  /** Writes a file's rows as Parquet with all of the table's columns, in their present names and types. */
  async rewrite(add: Add, { scratch, signal }: FetchTools): Promise<string> {
    const { place, snapshot, requirements } = this;
    const path = place.folder + decodeURIComponent(add.path);
    const needsLibrary = Boolean(add.deletionVector) || this.isMappedById;
    const file = needsLibrary
      ? await readThroughLibrary({ place, snapshot, path, add, requirements }, { scratch, signal })
      : await place.storage.fetch(path, scratch);
    const target = scratch.file('parquet');
    // The session is in UTC, since Spark stores an instant without saying that it is one.
    await this.place.engine
      .withSession({ timezone: 'UTC', signal }, async (session) => {
        const stored = await session.describe(`from ${readParquet([file])}`);
        const items = this.fields.map((field) => {
          const value = needsLibrary ? `file.${identifier(field.name)}` : this.storedValue(add, field, stored);
          return `cast(${value ?? 'null'} as ${sqlType(this.typeOf(field.type))}) as ${identifier(field.name)}`;
        });
        const columns = this.fields.map(({ name, type }) => ({ name, type: formatType(this.typeOf(type)) }));
        await writeParquet(
          session,
          { sql: `select ${items.join(', ')} from ${readParquet([file])} file`, columns },
          target,
        );
      })
      .catch((error: unknown) => {
        if (!(error instanceof HeadraceError) || error.code !== 'SQL_FAILED') throw error;
        throw badFile(
          path,
          `is not as its Delta log describes it (${error.message})`,
          'Have its writer repair the table.',
          error,
        );
      });
    return target;
  }

  private typeOf(type: DeltaType): ColumnType {
    return fromDelta(type, (name) => {
      throw unsupportedFeature(this.place, `the type ${name}`);
    });
  }

  private storedName({ name, metadata }: DeltaField): string {
    return this.mapped ? ((metadata?.['delta.columnMapping.physicalName'] as string | undefined) ?? name) : name;
  }

  /** SQL for a column's value, which is in the log if the table is partitioned by it, and may be in the file. */
  private storedValue(add: Add, field: DeltaField, stored: readonly NativeColumn[]): string | undefined {
    if (this.snapshot.metaData.partitionColumns.some((name) => sameName(name, field.name)))
      return this.partitionValue(add, field);
    const found = stored.find(({ name }) => sameName(name, this.storedName(field)));
    return found && this.renamed(`file.${identifier(found.name)}`, found.type, field.type, 0);
  }

  private partitionValue({ partitionValues }: Add, field: DeltaField): string | undefined {
    const value = Object.entries(partitionValues).find(([name]) => sameName(name, this.storedName(field)))?.[1];
    if (field.type === 'binary') throw unsupportedFeature(this.place, 'a binary partition column');
    // An empty one is NULL, whatever the type.
    return value ? literal(value) : undefined;
  }

  /** SQL for a stored value, with the fields of its structs as the table has them now. */
  private renamed(sql: string, stored: DuckDBType, type: DeltaType, depth: number): string {
    if (typeof type === 'string') return sql;
    const item = `item${depth}`;
    const inner = (value: string, from: DuckDBType, to: DeltaType): string => this.renamed(value, from, to, depth + 1);
    if (type.type === 'array' && stored.typeId === DuckDBTypeId.LIST)
      return `list_transform(${sql}, lambda ${item}: ${inner(item, stored.valueType, type.elementType)})`;
    if (type.type === 'map' && stored.typeId === DuckDBTypeId.MAP) {
      const key = inner(`${item}['key']`, stored.keyType, type.keyType);
      const value = inner(`${item}['value']`, stored.valueType, type.valueType);
      return `map_from_entries(list_transform(map_entries(${sql}), lambda ${item}: {key: ${key}, value: ${value}}))`;
    }
    if (type.type !== 'struct' || stored.typeId !== DuckDBTypeId.STRUCT) return sql;
    const fields = type.fields.map((field) => {
      const name = stored.entryNames.find((entry) => sameName(entry, this.storedName(field)));
      const value = name && inner(`struct_extract(${sql}, ${literal(name)})`, stored.typeForEntry(name), field.type);
      return `${identifier(field.name)} := ${value ?? 'null'}`;
    });
    return `case when ${sql} is not null then struct_pack(${fields.join(', ')}) end`;
  }
}

async function readLog(source: FileSource, { storage, engine }: FileServices): Promise<DeltaSource> {
  const place = { storage, folder: new FilePattern(source.pattern).folder, engine, scratch: new Scratch() };
  const snapshot = await readSnapshot(place).finally(() => place.scratch.remove());
  if (snapshot) return new DeltaSource(place, snapshot, source.requirements);
  throw new HeadraceError('SOURCE_MISSING', {
    message: `${storage.url(place.folder)} is no Delta table: it has no ${LOG}.`,
    hint: "Give the table's folder as files. What was loaded from it is kept.",
  });
}

/** Opens a Delta table. Each of its files is read as a local Parquet file that has all of the table's columns. */
export const openDelta: OpenFiles = (source, services) => {
  // The table as it was last listed, so that its log is not read again for each file.
  let listed: DeltaSource | undefined;
  return {
    // A file that cannot be read may hold the rows of any that were removed.
    isAtomic: true,
    list: async () => {
      const table = (listed = await readLog(source, services));
      return [...table.files]
        .map(([path, add]) => ({
          path,
          changeToken: table.changeTokenOf(add),
          modified: add.modificationTime,
          day: table.dayOf(add, source.dateColumn),
        }))
        .sort((a, b) => (a.path < b.path ? -1 : 1));
    },
    read: async ({ path, changeToken }, tools, work) => {
      const table = (listed ??= await readLog(source, services));
      const add = table.files.get(path);
      if (add && table.changeTokenOf(add) === changeToken) return work(await table.rewrite(add, tools));
      const message = `${path} left its Delta table while that was being read.`;
      throw new HeadraceError('SOURCE_CHANGED', { message, hint: 'Run again.', retryable: true });
    },
  };
};
