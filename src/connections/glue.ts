/** A database's address and credentials, as a Glue connection holds them. */
import { GetConnectionCommand, GlueClient } from '@aws-sdk/client-glue';
import { HeadraceError, messageOf } from '../common/errors.js';
import { rememberSecret } from '../common/redact.js';
import type { ConnectContext, Login } from './database.js';

/** Reads the URL, the user and the password from a Glue connection, or from the secret that it names. */
export async function readGlueConnection(
  name: string,
  { secrets, signal }: ConnectContext,
): Promise<Omit<Login, 'options'>> {
  const fail = (problem: string, hint: string, cause?: unknown): never => {
    throw new HeadraceError('CONNECTION_FAILED', { message: `The Glue connection "${name}" ${problem}`, hint, cause });
  };
  const client = new GlueClient();
  const { Connection: connection } = await client
    .send(new GetConnectionCommand({ Name: name, HidePassword: false }), { abortSignal: signal })
    .catch((error: unknown) =>
      fail(
        `could not be read: ${messageOf(error)}`,
        'Check its name, the region, and the right to glue:GetConnection.',
        error,
      ),
    )
    .finally(() => client.destroy());
  const properties = connection?.ConnectionProperties ?? {};
  const { JDBC_CONNECTION_URL: url, USERNAME: user, PASSWORD: password, SECRET_ID: secret } = properties;
  if (url === undefined) return fail('has no JDBC URL.', 'Use a connection of type JDBC.');
  if (secret !== undefined) {
    const field = (key: string): Promise<string> => secrets.reveal({ secret, field: key });
    return { url, user: await field('username'), password: await field('password') };
  }
  if (properties.ENCRYPTED_PASSWORD !== undefined)
    fail('has a password that is encrypted with KMS.', 'Keep its credentials in Secrets Manager instead.');
  rememberSecret(password ?? '');
  return { url, user, password };
}
