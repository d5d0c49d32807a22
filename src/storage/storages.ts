import { inBucket } from '../model/location.js';
import { sftpServerAt } from '../model/sftp.js';
import type { AwsOptions } from '../platform/aws-client.js';
import { ENVIRONMENT, Secrets } from '../secrets/secrets.js';
import { LocalStorage } from './local-storage.js';
import type { Storage } from './storage.js';

export interface StorageOptions extends AwsOptions {
  readonly landingBucket?: string;
}

/** The storage at a folder, in a bucket or on an SFTP server. A client is loaded only once it is really used. */
export function storageAt(location: string, options: StorageOptions = {}): Storage {
  const server = sftpServerAt(location);
  if (server) {
    return lazily(`sftp://${server.host}/${server.path.replace(/^\/|\/$/g, '')}/`, async () => {
      const deployed = options.landingBucket !== undefined;
      const store = deployed ? (await import('../secrets/secrets-manager.js')).secretsManager(options) : ENVIRONMENT;
      return new (await import('./sftp-storage.js')).SftpStorage(server, new Secrets(store));
    });
  }
  const place = inBucket(location);
  if (!place) return new LocalStorage(location);
  const bucket = place.bucket ?? options.landingBucket ?? '';
  return lazily(
    `s3://${bucket}/${place.prefix}`,
    async () => new (await import('./s3-storage.js')).S3Storage(bucket, place.prefix, options),
  );
}

function lazily(root: string, real: () => Promise<Storage>): Storage {
  return {
    url: (path) => root + path,
    list: async (...args) => (await real()).list(...args),
    changeToken: async (...args) => (await real()).changeToken(...args),
    fetch: async (...args) => (await real()).fetch(...args),
    stage: async (...args) => (await real()).stage(...args),
    create: async (...args) => (await real()).create(...args),
    tail: async (...args) => (await real()).tail(...args),
    copy: async (...args) => (await real()).copy(...args),
    move: async (...args) => (await real()).move(...args),
    removeFolder: async (...args) => (await real()).removeFolder(...args),
  };
}
