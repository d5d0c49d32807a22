/** How to reach a database or Kafka. Sources and sinks share these keys. */
import * as z from 'zod';
import { DIALECT_NAMES } from '../../model/connection.js';
import { duration, record, settings, text } from './parts.js';
import { secret } from './secret.js';

export const textOrSecret = z.union([text, secret]);

const tls = z
  .union([
    z.boolean(),
    settings({
      ca: textOrSecret
        .optional()
        .describe("A PEM file of the authorities to trust. Default: Node's own, and those of Amazon RDS."),
      cert: textOrSecret.optional().describe('A PEM file with a client certificate.'),
      key: secret.optional().describe("The client certificate's private key, as PEM."),
      serverName: z
        .string()
        .regex(
          /^(?![\d.]+$)[\w.-]+$/,
          "is not a host's name|Give the name in the server's certificate, without a port.",
        )
        .optional()
        .describe("The name in the server's certificate, if it is reached through a tunnel. Default: the host."),
    }),
  ])
  .optional()
  .describe('Encrypt, and verify the server. Default: true, except to this machine.');

const connectTimeout = duration.optional().describe('The time limit of one attempt to connect. Default: 30s.');

const database = {
  urls: z.array(textOrSecret).min(1).optional().describe('Tried in order until one answers.'),
  user: textOrSecret.optional(),
  password: secret.optional(),
  glueConnection: text.optional().describe('A Glue connection that gives the URL, user and password not given here.'),
  connectTimeout,
  connectRetries: z.int().min(0).max(10).optional().describe('Further rounds through the URLs. Default: 2.'),
  queryTimeout: duration.optional().describe('The time limit of one statement. Default: none.'),
  driverOptions: record(text, z.union([z.string(), z.number(), z.boolean(), secret]))
    .optional()
    .describe("Session settings for postgres and mysql; the driver's properties for jdbc."),
};

export const nativeKeys = { ...database, tls };

export const jdbcKeys = {
  ...database,
  jars: z.array(text).min(1).describe("The driver's jar files, or folders of them: paths or s3:// URLs."),
  driver: text.optional().describe("The driver's class. Default: whichever accepts the URL."),
  dialect: z.enum(DIALECT_NAMES).optional().describe('How to write dates and names. Default: told from the URL.'),
};

export const kafkaKeys = {
  brokers: z.array(z.string().regex(/^[^\s/@]+:\d{1,5}$/, 'is not a broker|Write host:port.')).min(1),
  tls,
  sasl: settings({
    mechanism: z.enum(['PLAIN', 'SCRAM-SHA-256', 'SCRAM-SHA-512', 'AWS_MSK_IAM']),
    user: textOrSecret
      .optional()
      .describe("Required, except by AWS_MSK_IAM, which signs in with the caller's AWS credentials."),
    password: secret.optional().describe('Required with user.'),
    region: text.optional().describe("The region of an MSK cluster. Default: the one in the brokers' names."),
  }).optional(),
  connectTimeout,
  schemaRegistry: settings({
    url: z.string().regex(/^https?:\/\/[^\s@]+$/, 'is not a URL without credentials|Write https://host:port.'),
    user: textOrSecret.optional(),
    password: secret.optional(),
    ca: textOrSecret.optional().describe("A PEM file of the authorities to trust. Default: Node's own."),
  }).optional(),
};

export type DatabaseDefinition =
  | ({ type: 'postgres' | 'mysql' } & z.infer<z.ZodObject<typeof nativeKeys>>)
  | ({ type: 'jdbc' } & z.infer<z.ZodObject<typeof jdbcKeys>>);
export type KafkaDefinition = z.infer<z.ZodObject<typeof kafkaKeys>>;

export const topic = z.string().regex(/^[\w.-]{1,249}$/, 'is not a topic|Use letters, digits, dots, _ and -.');
