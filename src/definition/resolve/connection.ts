import { basename, dirname, resolve } from 'node:path';
import {
  parseServerUrl,
  passwordIn,
  type DatabaseConnection,
  type KafkaConnection,
  type TextOrSecret,
  type Tls,
} from '../../model/connection.js';
import type { Site } from '../problems.js';
import { readTextFile } from '../read/text-file.js';
import type { DatabaseDefinition, KafkaDefinition } from '../schema/connections.js';
import { milliseconds } from '../schema/parts.js';
import type { Locate } from './locate.js';

const SECRET_HINT = 'Write { secret: NAME } in its place.';

/** A certificate is no secret, so it travels with the definition. */
export function pem(written: TextOrSecret | undefined, site: Site): TextOrSecret | undefined {
  if (typeof written !== 'string') return written;
  const text = site.attempt(() => readTextFile(resolve(dirname(site.file), written)));
  if (text?.includes('PRIVATE KEY')) site.report(`${written} holds a private key.`, 'Give the key as a secret.');
  else if (text?.includes('BEGIN CERTIFICATE') === false)
    site.report(`${written} holds no certificate.`, 'Give a PEM file.');
  return text;
}

function resolveTls(tls: KafkaDefinition['tls'], site: Site): Tls | false | undefined {
  if (typeof tls !== 'object') return tls && {};
  if (!tls.cert !== !tls.key) site.report('A client certificate needs both cert and key.', 'Add the other.');
  return {
    ca: pem(tls.ca, site.at('ca')),
    cert: pem(tls.cert, site.at('cert')),
    key: tls.key,
    serverName: tls.serverName,
  };
}

function checkUrl(url: string, { type }: DatabaseDefinition, site: Site): void {
  if (passwordIn(url) !== undefined)
    site.report('The URL holds a password.', 'Move it to password: { secret: NAME }, or make the whole URL a secret.');
  else if (type !== 'jdbc') site.attempt(() => parseServerUrl(url, type));
  else if (!url.startsWith('jdbc:')) site.report('The URL is not a JDBC URL.', 'It must start with jdbc:.');
}

/** Checks the keys that say how to reach a database, and fills in their defaults. */
export function resolveDatabase(written: DatabaseDefinition, site: Site, locate: Locate): DatabaseConnection {
  const { type, urls = [], user, password, glueConnection, queryTimeout } = written;
  if (urls.length === 0 && glueConnection === undefined)
    site.report('Nothing says where the database is.', 'Add urls, or glueConnection.');
  for (const [i, url] of urls.entries()) if (typeof url === 'string') checkUrl(url, written, site.at('urls', i));
  const options = Object.entries(written.driverOptions ?? {}).map(([key, value]): [string, TextOrSecret] => {
    if (typeof value === 'string' && /(password|pwd|secret|token)$/i.test(key))
      site.at('driverOptions', key).report('This is a secret, written as plain text.', SECRET_HINT);
    return [key, typeof value === 'object' ? value : String(value)];
  });
  const jar = (path: string, i: number): DatabaseConnection['jars'][number] =>
    /\.jar$/i.test(path)
      ? { location: locate(dirname(path), site.at('jars', i)), name: basename(path) }
      : { location: locate(path, site.at('jars', i)) };
  return {
    type,
    urls,
    user,
    password,
    glueConnection,
    connectTimeoutMs: milliseconds(written.connectTimeout ?? '30s'),
    connectRetries: written.connectRetries ?? 2,
    queryTimeoutMs: queryTimeout === undefined ? undefined : milliseconds(queryTimeout),
    driverOptions: Object.fromEntries(options),
    ...(written.type === 'jdbc'
      ? { jars: written.jars.map(jar), driver: written.driver, dialect: written.dialect }
      : { jars: [], tls: resolveTls(written.tls, site.at('tls')) }),
  };
}

function resolveSasl(
  { mechanism, user, password, region }: NonNullable<KafkaDefinition['sasl']>,
  [broker = '']: readonly string[],
  site: Site,
): KafkaConnection['sasl'] {
  if (mechanism !== 'AWS_MSK_IAM') {
    if (region !== undefined) site.at('region').report('Only AWS_MSK_IAM has a region.', 'Remove it.');
    if (user !== undefined && password !== undefined) return { mechanism, user, password };
    site.report('Signing in needs both user and password.', 'Add what is missing.');
    return undefined;
  }
  if (user ?? password) site.report('AWS_MSK_IAM signs in with AWS credentials.', 'Remove user and password.');
  const found = region ?? /\.kafka(?:-serverless)?\.([a-z\d-]+)\.amazonaws\.com/.exec(broker)?.[1];
  if (found === undefined) site.report("The brokers' names do not tell the cluster's region.", 'Add region.');
  return { mechanism, region: found ?? '' };
}

/** Checks the keys that say how to reach Kafka, and reads the certificates that they name. */
export function resolveKafka(written: KafkaDefinition, site: Site): KafkaConnection {
  const { brokers, sasl, schemaRegistry: registry } = written;
  if (registry && !registry.user !== !registry.password)
    site.at('schemaRegistry').report('Signing in needs both user and password.', 'Add the other.');
  return {
    brokers,
    sasl: sasl && resolveSasl(sasl, brokers, site.at('sasl')),
    tls: resolveTls(written.tls, site.at('tls')),
    connectTimeoutMs: milliseconds(written.connectTimeout ?? '30s'),
    schemaRegistry: registry && { ...registry, ca: pem(registry.ca, site.at('schemaRegistry', 'ca')) },
  };
}
