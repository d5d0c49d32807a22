/** A connection once it is checked. It is plain data, in which secrets are still references. */
import { HeadraceError } from '../common/errors.js';
import type { Needs } from './needs.js';
import type { SecretReference } from './secret.js';

export const DIALECT_NAMES = ['postgres', 'mysql', 'oracle', 'sqlserver', 'hive', 'denodo', 'generic'] as const;
export type DialectName = (typeof DIALECT_NAMES)[number];

export type TextOrSecret = string | SecretReference;

/** Text here is PEM itself, not a path. */
export interface Tls {
  readonly ca?: TextOrSecret;
  readonly cert?: TextOrSecret;
  readonly key?: SecretReference;
  readonly serverName?: string;
}

export interface DatabaseConnection {
  readonly type: 'postgres' | 'mysql' | 'jdbc';
  readonly urls: readonly TextOrSecret[];
  readonly user?: TextOrSecret;
  readonly password?: SecretReference;
  readonly glueConnection?: string;
  /** If this is absent, the name of the host decides whether TLS is used. */
  readonly tls?: Tls | false;
  readonly connectTimeoutMs: number;
  readonly connectRetries: number;
  readonly queryTimeoutMs?: number;
  readonly driverOptions: Readonly<Record<string, TextOrSecret>>;
  /** An entry without a name stands for every jar in its folder. */
  readonly jars: readonly { readonly location: string; readonly name?: string }[];
  readonly driver?: string;
  readonly dialect?: DialectName;
}

export interface SchemaRegistry {
  readonly url: string;
  readonly user?: TextOrSecret;
  readonly password?: SecretReference;
  readonly ca?: TextOrSecret;
}

export interface KafkaConnection {
  readonly brokers: readonly string[];
  readonly tls?: Tls | false;
  readonly sasl?:
    | {
        readonly mechanism: 'PLAIN' | 'SCRAM-SHA-256' | 'SCRAM-SHA-512';
        readonly user: TextOrSecret;
        readonly password: SecretReference;
      }
    | { readonly mechanism: 'AWS_MSK_IAM'; readonly region: string };
  readonly connectTimeoutMs: number;
  readonly schemaRegistry?: SchemaRegistry;
}

export interface ServerUrl {
  readonly host: string;
  readonly port: number;
  readonly database?: string;
  readonly user?: string;
  readonly password?: string;
  /** What its `sslmode` asks for. */
  readonly tls?: boolean;
}

/** Takes a database's URL apart. The errors do not quote the URL, which may hold a password. */
export function parseServerUrl(text: string, type: 'postgres' | 'mysql'): ServerUrl {
  const refuse = (problem: string, hint = `Write ${type}://host:port/database.`): never => {
    throw new HeadraceError('BAD_DEFINITION', { message: `The URL ${problem}.`, hint });
  };
  const url = URL.parse(text.replace(/^jdbc:/, ''));
  const schemes = type === 'postgres' ? /^postgres(ql)?:$/ : /^(mysql|mariadb):$/;
  if (!url || !schemes.test(url.protocol) || url.hostname === '') return refuse(`is not a ${type} URL`);
  if ([...url.searchParams.keys()].some((key) => key !== 'sslmode'))
    refuse('has parameters', 'Move them to tls or driverOptions.');
  const decoded = (part: string): string | undefined => {
    try {
      return decodeURIComponent(part) || undefined;
    } catch {
      return refuse('has a stray %', 'Write it as %25.');
    }
  };
  const mode = url.searchParams.get('sslmode');
  return {
    host: url.hostname.replace(/^\[|\]$/g, ''),
    port: Number(url.port) || (type === 'postgres' ? 5432 : 3306),
    database: decoded(url.pathname.slice(1)),
    user: decoded(url.username),
    password: decoded(url.password),
    tls: mode === null ? undefined : !/^disabled?$/i.test(mode),
  };
}

/** The password in a URL of any driver: `//user:pw@`, `;password=pw`, or Oracle's `user/pw@`. */
export function passwordIn(url: string): string | undefined {
  const match = /(?:password|pwd)=([^;&]+)|\/\/[^/:@;?]*:([^/;?]+)@|:(?:thin|oci):[^/@]+\/([^@]+)@/i.exec(url);
  return match?.[1] ?? match?.[2] ?? match?.[3];
}

/** The parts of `schema.table`. A part in double quotes is `exact`: it keeps its case, and may hold dots. */
export function splitTableName(name: string): { text: string; exact: boolean }[] {
  return [...name.matchAll(/"((?:[^"]|"")+)"(?=\.|$)|[^.]+/g)].map(([whole, quoted]) => ({
    text: quoted?.replaceAll('""', '"') ?? whole,
    exact: quoted !== undefined || !/^\w+$/.test(whole),
  }));
}

/** What a job that talks to this database needs once it is deployed. */
export function databaseNeeds({ type, jars, glueConnection }: DatabaseConnection): Needs {
  return {
    network: true,
    java: type === 'jdbc',
    glueConnection,
    places: jars.map(({ location, name }) => ({ location, below: name, access: ['read'] })),
  };
}
