import {
  Glue,
  type Column as GlueColumn,
  type PartitionInput,
  type StorageDescriptor,
  type TableInput,
} from '@aws-sdk/client-glue';
import { HeadraceError } from '../common/errors.js';
import { chunks } from '../common/limit.js';
import { dateValue, tableFolder } from '../lake/layout.js';
import { formatType, parseType, sameName, type Column, type ColumnType } from '../model/column-type.js';
import type { Table } from '../model/pipeline.js';
import { isDate, type Version } from '../plan/state.js';
import { clientConfig, unless, type AwsOptions } from '../platform/aws-client.js';
import type { Storage } from '../storage/storage.js';
import { commentOn, type Catalog, type Publication } from './catalog.js';
import { glueDatabase } from './names.js';

/** Glue has no zoned timestamp. An instant is stored in UTC, and so reads as the time in UTC. */
function glueType(type: ColumnType): ColumnType {
  if (type.kind === 'array') return { ...type, element: glueType(type.element) };
  if (type.kind === 'map') return { ...type, key: glueType(type.key), value: glueType(type.value) };
  if (type.kind === 'struct')
    return {
      ...type,
      fields: type.fields.map(({ name, type: inner }) => ({ name: name.toLowerCase(), type: glueType(inner) })),
    };
  if (type.kind === 'timestamptz') return { kind: 'timestamp' };
  return type.kind === 'null' ? { kind: 'string' } : type;
}

/** Glue takes one line of 255 characters for a name or a comment. */
function short(text: string | undefined): string | undefined {
  return text && [...text.replace(/\s+/g, ' ').trim()].slice(0, 255).join('');
}

/** A column as Glue describes it: in lower case, and with the nearest type that Athena reads. */
export function glueColumn({ name, type }: Column): GlueColumn {
  return { Name: name.toLowerCase(), Type: formatType(glueType(parseType(type))) };
}

function glueColumns(table: Table, columns: readonly Column[]): GlueColumn[] {
  return columns.filter(({ name }) => !sameName(name, table.dateColumn?.name ?? '')).map(glueColumn);
}

/** Describes a folder of Parquet files to Glue. */
export function parquetAt(
  Location: string,
  Columns: GlueColumn[],
  Parameters?: Record<string, string>,
): StorageDescriptor {
  const hive = 'org.apache.hadoop.hive.ql.io.parquet';
  return {
    Location: `${Location}/`,
    Columns,
    InputFormat: `${hive}.MapredParquetInputFormat`,
    OutputFormat: `${hive}.MapredParquetOutputFormat`,
    SerdeInfo: { SerializationLibrary: `${hive}.serde.ParquetHiveSerDe`, Parameters },
  };
}

interface BatchError {
  readonly ErrorDetail?: { readonly ErrorCode?: string; readonly ErrorMessage?: string };
}

/** A batch call succeeds even if some of its items fail. Returns those that failed as expected, and throws for any other. */
export function expecting<T extends BatchError>(code: string | undefined, errors: readonly T[] = []): readonly T[] {
  const other = errors.find(({ ErrorDetail }) => ErrorDetail?.ErrorCode !== code)?.ErrorDetail;
  if (!other) return errors;
  const message = `Glue refused a partition: ${other.ErrorCode}: ${other.ErrorMessage}`;
  throw new HeadraceError('AWS_FAILED', { message, hint: 'The next run tries again.', retryable: true });
}

/** Athena goes by the first of these, and Spark by the second. */
const DELTA = { table_type: 'DELTA', 'spark.sql.sources.provider': 'delta', classification: 'delta' };

function parametersOf({ metadata, storage, dateColumn }: Table): Record<string, string> {
  // These decide how the table is read, so a user's metadata must not set them.
  const own = /^(table_type$|spark\.sql\.|projection\.|storage\.location\.|headrace\.)/;
  return {
    ...Object.fromEntries(Object.entries(metadata ?? {}).filter(([key]) => !own.test(key))),
    ...(storage.format === 'delta' ? DELTA : { classification: 'parquet' }),
    EXTERNAL: 'TRUE',
    ...(dateColumn?.format !== undefined && { 'headrace.dateFormat': dateColumn.format }),
    ...(storage.partitionBy?.length && { 'headrace.partitionBy': storage.partitionBy.join(',') }),
  };
}

/**
 * One database for each pipeline. Each partition's location is its current version's folder. Further partition columns
 * are ordinary ones here: Athena reads all that lies below a location, and one location switches a whole date at once.
 * A Delta table has no partitions here, since its log lists its files.
 */
export class GlueCatalog implements Catalog {
  private readonly glue: Glue;

  constructor(
    private readonly prefix: string,
    private readonly lake: Storage,
    options: AwsOptions,
  ) {
    this.glue = new Glue(clientConfig(options));
  }

  async publish(publication: Publication): Promise<void> {
    const { table, columns, current } = publication;
    const where = { DatabaseName: glueDatabase(this.prefix, table.pipeline), TableName: table.name.toLowerCase() };
    const made = await this.putTable(where.DatabaseName, this.tableInput(publication));
    const { dateColumn } = table;
    if (!dateColumn || table.storage.format === 'delta') return;

    const changes = [...(made ? current : publication.changes)].flatMap(([key, version]) =>
      isDate(key) ? [{ Values: [dateValue(dateColumn, key)], version }] : [],
    );
    const inputs = changes.flatMap(({ Values, version }): PartitionInput[] => {
      if (!version) return [];
      // A column without values is not in the files, so it may as well have the table's type.
      const own = version.columns.map((column) =>
        column.type === 'null' ? (columns.find(({ name }) => sameName(name, column.name)) ?? column) : column,
      );
      return [
        {
          Values,
          StorageDescriptor: parquetAt(this.folderOf(version), glueColumns(table, own)),
          Parameters: { numRows: String(version.rows) },
        },
      ];
    });
    for (const batch of chunks(inputs, 100)) {
      const created = await this.glue.batchCreatePartition({ ...where, PartitionInputList: batch });
      const existing = new Set(
        expecting('AlreadyExistsException', created.Errors).map(({ PartitionValues }) => PartitionValues?.[0]),
      );
      const Entries = batch
        .filter(({ Values }) => existing.has(Values?.[0]))
        .map((input) => ({ PartitionValueList: input.Values, PartitionInput: input }));
      if (Entries.length > 0)
        expecting(undefined, (await this.glue.batchUpdatePartition({ ...where, Entries })).Errors);
    }
    for (const { Values } of changes.filter(({ version }) => !version)) {
      await this.glue.deletePartition({ ...where, PartitionValues: Values }).catch(unless('EntityNotFoundException'));
    }
  }

  async remove({ pipeline, name }: Pick<Table, 'pipeline' | 'name'>): Promise<void> {
    const where = { DatabaseName: glueDatabase(this.prefix, pipeline), Name: name.toLowerCase() };
    await this.glue.deleteTable(where).catch(unless('EntityNotFoundException'));
  }

  private folderOf(version: Version): string {
    return this.lake.url(version.folder ?? '');
  }

  private tableInput({ table, columns, current }: Publication): TableInput {
    const { dateColumn } = table;
    const isDelta = table.storage.format === 'delta';
    const [folder, whole] = [this.lake.url(tableFolder(table)), current.get('whole')];
    // The table's own folder holds every version, so a whole table without a current one must point beside them.
    const wholeFolder = whole ? this.folderOf(whole) : `${folder}/v=none`;
    const location = table.dated || isDelta ? folder : wholeFolder;
    const commented = (column: GlueColumn): GlueColumn => ({
      ...column,
      Comment: short(commentOn(table, column.Name ?? '')),
    });
    return {
      Name: table.name.toLowerCase(),
      Description: table.description?.slice(0, 2048),
      Owner: short(table.owner),
      TableType: 'EXTERNAL_TABLE',
      Parameters: parametersOf(table),
      PartitionKeys: dateColumn
        ? [
            commented({
              Name: dateColumn.name.toLowerCase(),
              Type: dateColumn.format === undefined ? 'date' : 'string',
            }),
          ]
        : [],
      StorageDescriptor: parquetAt(
        location,
        glueColumns(table, columns).map(commented),
        isDelta ? { path: location } : undefined,
      ),
    };
  }

  /** Returns whether the table was made anew, and so has no partitions. */
  private async putTable(DatabaseName: string, TableInput: TableInput): Promise<boolean> {
    const existing = (
      await this.glue.getTable({ DatabaseName, Name: TableInput.Name }).catch(unless('EntityNotFoundException'))
    )?.Table;
    const keys = ({ PartitionKeys = [], Parameters }: Pick<TableInput, 'PartitionKeys' | 'Parameters'>): string =>
      JSON.stringify([
        PartitionKeys.map(({ Name, Type }) => [Name, Type]),
        Parameters?.['headrace.dateFormat'],
        Parameters?.table_type,
      ]);
    if (existing && keys(existing) === keys(TableInput)) {
      // Glue would otherwise keep a copy of the table for every update, up to a quota.
      await this.glue.updateTable({ DatabaseName, TableInput, SkipArchive: true });
      return false;
    }
    if (existing) await this.glue.deleteTable({ DatabaseName, Name: TableInput.Name });
    else
      await this.glue.createDatabase({ DatabaseInput: { Name: DatabaseName } }).catch(unless('AlreadyExistsException'));
    await this.glue.createTable({ DatabaseName, TableInput });
    return true;
  }
}
