/** The engine that computes a table's rows. */
import * as z from 'zod';
import { record, scalar, settings, text } from './parts.js';

export const engine = z
  .union([
    z.enum(['duckdb', 'athena', 'spark']),
    z.discriminatedUnion('type', [
      settings({ type: z.enum(['duckdb', 'athena']) }),
      settings({
        type: z.literal('spark'),
        service: z.enum(['glue', 'emr-serverless']).optional().describe('Where it runs when deployed. Default: glue.'),
        workers: z.int().min(2).max(2000).optional().describe('How many machines one task may use. Default: 10.'),
        workerType: z.enum(['G.1X', 'G.2X', 'G.4X', 'G.8X']).optional().describe("Glue's. Default: G.1X."),
        settings: record(text, scalar).optional().describe("Spark's own, such as spark.sql.shuffle.partitions."),
        packages: z.array(text).optional().describe('Python packages, as pip names them.'),
        jars: z.array(text).optional().describe('Paths or s3:// URLs of jar files.'),
      }),
    ]),
  ])
  .describe('What computes its rows. Default: duckdb.');

export type EngineDefinition = z.infer<typeof engine>;
