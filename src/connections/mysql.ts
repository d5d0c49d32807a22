import { createWriteStream } from 'node:fs';
import { connect, isIP, type Socket } from 'node:net';
import { pipeline } from 'node:stream/promises';
import { checkServerIdentity, type TLSSocket } from 'node:tls';
import mysql from 'mysql2';
import { parseServerUrl } from '../model/connection.js';
import { Database, decimalColumn, faultOfState, type Fault, type RemoteColumn } from './database.js';
import { DIALECTS } from './dialects.js';
import { tlsOptions } from './tls.js';

const [UNSIGNED, BINARY_CHARSET] = [32, 63];

const { Types } = mysql;

/** The column types that hold MySQL's integers, when they are signed and when they are not. */
const INTEGERS = new Map<number | undefined, readonly [signed: string, unsigned: string]>([
  [Types.TINY, ['smallint', 'smallint']],
  [Types.YEAR, ['smallint', 'smallint']],
  [Types.SHORT, ['smallint', 'int']],
  [Types.INT24, ['int', 'int']],
  [Types.LONG, ['int', 'bigint']],
  [Types.LONGLONG, ['bigint', 'decimal(20,0)']],
]);

function columnOf(field: mysql.FieldPacket): Omit<RemoteColumn, 'name'> {
  const unsigned = (Number(field.flags) & UNSIGNED) !== 0;
  const integer = INTEGERS.get(field.columnType);
  if (integer) return { type: integer[unsigned ? 1 : 0] };
  switch (field.columnType) {
    case Types.BIT:
      return { type: field.columnLength === 1 ? 'boolean' : 'decimal(20,0)', select: (column) => `${column} + 0` };
    case Types.FLOAT:
      // Its own text has six digits, and a float needs up to nine.
      return { type: 'float', select: (column) => `${column} + 0e0` };
    case Types.DOUBLE:
      return { type: 'double' };
    case Types.DECIMAL:
    case Types.NEWDECIMAL:
      // The length counts the sign and the point.
      return decimalColumn((field.columnLength ?? 0) - Number(!unsigned) - Number(field.decimals > 0), field.decimals);
    case Types.DATE:
      return { type: 'date' };
    case Types.DATETIME:
      return { type: 'timestamp', fraction: field.decimals };
    case Types.TIMESTAMP:
      return { type: 'timestamptz', fraction: field.decimals, select: (column) => `concat(${column}, '+00')` };
    case Types.TIME:
    case Types.JSON:
    case Types.NULL:
      return { type: 'string' };
    default:
      return { type: field.characterSet === BINARY_CHARSET ? 'binary' : 'string' };
  }
}

type RawRow = (Buffer | null)[];

/** A connection to MySQL or MariaDB. */
export class MySql extends Database {
  readonly dialect = DIALECTS.mysql;
  private socket?: Socket;
  private connection?: mysql.Connection;
  /** Settles when the connection breaks, of which the driver does not tell a stream of rows. */
  private broken = new Promise<never>(() => undefined);

  override async open(): Promise<void> {
    const { settings, login, context } = this;
    const { host, port, database, ...url } = parseServerUrl(login.url, 'mysql');
    const tls = await tlsOptions(settings.tls ?? (url.tls && {}), [host], context.secrets);
    const serverName = tls?.servername ?? host;
    const connection = mysql.createConnection({
      stream: (this.socket = connect({ host, port, keepAlive: true, noDelay: true })),
      // The socket is open already, so the driver takes the host only as the name to verify.
      host: serverName,
      database,
      user: login.user ?? url.user,
      password: login.password ?? url.password,
      // The driver checks names only. An address is checked below.
      ssl: tls && { ...tls, verifyIdentity: !isIP(serverName) },
      connectTimeout: 0,
      charset: 'utf8mb4',
      flags: ['-LOCAL_FILES'],
      rowsAsArray: true,
      typeCast: false,
    });
    this.connection = connection;
    this.broken = new Promise<never>((_, reject) => connection.on('error', reject));
    this.broken.catch(() => undefined);
    await this.guard(async () => {
      await new Promise<void>((resolve, reject) => connection.connect((error) => (error ? reject(error) : resolve())));
      const secured = (connection as unknown as { stream: TLSSocket }).stream;
      const mismatch = tls && isIP(serverName) ? checkServerIdentity(host, secured.getPeerCertificate()) : undefined;
      if (mismatch) throw mismatch;
    }, settings.connectTimeoutMs);
    // A TIMESTAMP is shown in the session's zone, and only in UTC is that never ambiguous.
    const session = Object.entries({ ...login.options, time_zone: '+00:00' }).map(
      ([key, value]) =>
        `session ${this.dialect.quote(key)} = ${/^\d+$/.test(value) ? value : this.dialect.text(value)}`,
    );
    await this.execute(`set ${session.join(', ')}`);
  }

  override async begin(purpose: 'read' | 'write'): Promise<void> {
    // Under repeatable read, dates that are replaced side by side would lock each other's gaps.
    await this.execute(`set transaction isolation level ${purpose === 'read' ? 'repeatable read' : 'read committed'}`);
    await this.execute(`start transaction${purpose === 'read' ? ' with consistent snapshot, read only' : ''}`);
  }

  override async row(sql: string): Promise<(string | null)[]> {
    const [rows] = await this.query(sql);
    return ((Array.isArray(rows) && (rows[0] as RawRow | undefined)) || []).map((value) => value?.toString() ?? null);
  }

  override async describe(sql: string): Promise<RemoteColumn[]> {
    const [, fields] = await this.query(sql);
    return fields.map((field) => ({ name: field.name, ...columnOf(field) }));
  }

  override export(sql: string, path: string): Promise<number> {
    let longest = 0;
    let binary: boolean[] = [];
    // Latin-1 passes bytes through as they are, whatever they spell.
    const field = (value: Buffer | null, i: number): string =>
      value === null
        ? '\\N'
        : `"${binary[i] ? value.toString('hex') : value.toString('latin1').replaceAll('"', '""')}"`;
    async function* lines(rows: AsyncIterable<RawRow>): AsyncGenerator<Buffer> {
      let pending = '';
      for await (const row of rows) {
        const line = row.map(field).join();
        longest = Math.max(longest, line.length);
        pending += `${line}\n`;
        if (pending.length < 1 << 16) continue;
        yield Buffer.from(pending, 'latin1');
        pending = '';
      }
      yield Buffer.from(pending, 'latin1');
    }
    return this.guard(async () => {
      const query = (this.connection as mysql.Connection).query(sql);
      query.on(
        'fields',
        (fields: mysql.FieldPacket[]) => (binary = fields.map((one) => columnOf(one).type === 'binary')),
      );
      const rows = query.stream({ highWaterMark: 256 });
      this.broken.catch((error: Error) => rows.destroy(error));
      await pipeline(rows, lines, createWriteStream(path));
      return longest;
    });
  }

  override async close(): Promise<void> {
    this.connection?.end(() => undefined);
    this.socket?.destroy();
  }

  protected override faultOf(error: unknown): Fault {
    const { sqlState, errno = 0 } = error as { sqlState?: string; errno?: number };
    const [deniedDatabase, unknownDatabase, lockWait, killed] = [1044, 1049, 1205, 1927];
    if (errno === deniedDatabase || errno === unknownDatabase) return 'denied';
    if (errno === lockWait) return 'transient';
    return errno === killed ? 'lost' : faultOfState(sqlState || undefined);
  }

  private query(sql: string): Promise<[unknown, mysql.FieldPacket[]]> {
    return this.guard(() => (this.connection as mysql.Connection).promise().query(sql));
  }
}
