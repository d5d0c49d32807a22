import { clientConfig, unless, type AwsOptions } from '../platform/aws-client.js';
import type { SecretStore } from './secrets.js';

/** The secrets of a deployment. The SDK is loaded when the first is read. */
export function secretsManager(options: AwsOptions): SecretStore {
  return {
    hint: (name) => `Create a secret called ${name} in Secrets Manager, in the region of the stack.`,
    read: async (name) => {
      const { SecretsManager } = await import('@aws-sdk/client-secrets-manager');
      const secret = await new SecretsManager(clientConfig(options))
        .getSecretValue({ SecretId: name })
        .catch(unless('ResourceNotFoundException'));
      return secret?.SecretString;
    },
  };
}
