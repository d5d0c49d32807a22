/** Amazon MSK's IAM authentication, which takes a signed request as a bearer token. */
import { generateAuthToken } from 'aws-msk-iam-sasl-signer-js';
import { rememberSecret } from '../common/redact.js';

/** Signs a token with the caller's AWS credentials. It lasts minutes, so each connection asks for its own. */
export async function mskToken(region: string): Promise<string> {
  const { token } = await generateAuthToken({ region });
  rememberSecret(token);
  return token;
}
