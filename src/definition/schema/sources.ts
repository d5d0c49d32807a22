import * as z from 'zod';
import { jdbcKeys, kafkaKeys, nativeKeys } from './connections.js';
import { databaseKeys, moduleKeys, remoteKeys, topicKeys } from './databases.js';
import { fileKeys } from './files.js';
import { settings, text } from './parts.js';
import { sftp } from '../../sources/sftp/descriptor.js';

/** The keys with which a table says what to take from its source. */
export const sourceKeys = { ...fileKeys, ...remoteKeys, ...databaseKeys, ...topicKeys, ...moduleKeys };

const REMOTE = ['maxRejected', ...Object.keys(remoteKeys)];
const DATABASE = [...REMOTE, 'dateColumn', ...Object.keys(databaseKeys)];

export const KEYS_BY_SOURCE: Readonly<Record<SourceDefinition['type'], readonly string[]>> = {
  files: Object.keys(fileKeys),
  sftp: Object.keys(fileKeys),
  postgres: DATABASE,
  mysql: DATABASE,
  jdbc: DATABASE,
  kafka: [...REMOTE, ...Object.keys(topicKeys)],
  module: [...REMOTE, ...Object.keys(moduleKeys)],
};

export const source = z.discriminatedUnion('type', [
  settings({ type: z.literal('files'), path: text.describe('A folder, relative to the definition, or an s3:// URL.') }),
  sftp,
  settings({ type: z.literal('postgres'), ...nativeKeys }),
  settings({ type: z.literal('mysql'), ...nativeKeys }),
  settings({ type: z.literal('jdbc'), ...jdbcKeys }),
  settings({ type: z.literal('kafka'), ...kafkaKeys }),
  settings({
    type: z.literal('module'),
    module: text.describe('A TypeScript module that exports load(context), and may export check(context).'),
    options: z.record(z.string(), z.unknown()).optional().describe('Given as context.options, with secrets revealed.'),
  }),
]);

export type SourceDefinition = z.infer<typeof source>;
