/** The keys that every sink has, and some that several kinds share. */
import * as z from 'zod';
import { job, window } from '../definition/schema/job.js';
import { text } from '../definition/schema/parts.js';

export const sinkKeys = {
  table: text.describe('The table that it sends.'),
  ...job,
  ...window,
  minRows: z.int().min(1).optional().describe('A date with fewer rows fails, and is not sent. Default: no minimum.'),
};

export type WrittenSink = z.infer<z.ZodObject<typeof sinkKeys>>;

export const path = text.describe('The folder to write to.');
export const createEmpty = z.boolean().optional().describe('Send a date that has no rows. Default: false.');
export const format = z.enum(['parquet', 'jsonl', 'avro', 'orc', 'csv']).optional().describe('Default: parquet.');

/** Whether a delivery may hold other dates than its own. */
export function isWindowed({ from, to, latest }: WrittenSink): boolean {
  return Boolean(from ?? to ?? latest);
}

/** The Python packages that writing a format needs, if it needs Python at all. */
export function pythonPackagesToWrite(written: z.infer<typeof format>): readonly string[] | undefined {
  return written === 'orc' ? [] : undefined;
}
