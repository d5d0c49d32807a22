/** Lets DuckDB read S3 without a copy on the disk, through the httpfs extension that is bundled for such jobs. */
import { writeFile } from 'node:fs/promises';
import { rootCertificates } from 'node:tls';
import { S3 } from '@aws-sdk/client-s3';
import { limiter } from '../../common/limit.js';
import { literal } from '../../common/sql.js';
import { clientConfig } from '../../platform/aws-client.js';
import { HTTPFS, ownFile } from '../../platform/own-package.js';
import { Scratch } from '../../platform/scratch.js';
import type { Files } from './scan.js';
import type { Session } from './session.js';

let certificates: Promise<string> | undefined;
const inTurn = limiter(1);

/** A slim image has no certificates of its own, so Node's are written out. */
async function writeCertificates(): Promise<string> {
  const path = new Scratch().file('pem');
  await writeFile(path, rootCertificates.join('\n'));
  return path;
}

/** Returns files that are fetched by their URLs. */
export async function readInPlace(session: Session, { lake, scratch }: Files): Promise<Files> {
  const { config } = new S3(clientConfig({}));
  const { accessKeyId, secretAccessKey, sessionToken } = await config.credentials();
  const endpoint = process.env.AWS_ENDPOINT_URL_S3 ?? process.env.AWS_ENDPOINT_URL;
  const secret = {
    key_id: accessKeyId,
    secret: secretAccessKey,
    session_token: sessionToken,
    region: await config.region(),
    ...(endpoint && {
      endpoint: new URL(endpoint).host,
      url_style: 'path',
      use_ssl: String(endpoint.startsWith('https')),
    }),
  };
  const values = Object.entries(secret).flatMap(([key, value]) => (value ? `${key} ${literal(value)}` : []));
  const trusted = await (certificates ??= writeCertificates());
  // All tasks share the secret. Each renews it, since a role's keys expire.
  await inTurn(() =>
    session.run(`load ${literal(ownFile(HTTPFS))}; set ca_cert_file = ${literal(trusted)};
      create or replace secret lake (type s3, ${values.join(', ')})`),
  );
  const fetch: typeof lake.fetch = async (path) =>
    lake.url(path).startsWith('s3://') ? lake.url(path) : lake.fetch(path, scratch);
  return { lake: { ...lake, fetch }, scratch, remote: true };
}
