/** The shape of a test, and of a file of tests. */
import * as z from 'zod';
import { usageError } from '../common/errors.js';
import { Site, type Problem } from '../definition/problems.js';
import { checkShape } from '../definition/read/check-shape.js';
import { date, record, settings, text } from '../definition/schema/parts.js';
import type { PipelineTest } from './api.js';

const rows = z.array(record(text, z.unknown()));

const keys = {
  date: date.describe('The information date under test. A row that names no date is of this one.'),
  vars: record(text, z.union([z.string(), z.number(), z.boolean()]))
    .optional()
    .describe("Overrides the pipeline's variables."),
  secrets: record(text, text).optional().describe('Made-up values for secrets. Default: those of the environment.'),
  given: record(text, rows).optional().describe('Rows that stand for a table. A column that is left out is NULL.'),
  columns: record(text, record(text, text))
    .optional()
    .describe('The types of given columns. Default: as declared, or else as the values show.'),
  files: record(text, record(text, z.string()))
    .optional()
    .describe('The files that a table is to load, by their path below its source.'),
  jobs: z.array(text).optional().describe('Tables to build besides those under expect and fails.'),
  expect: record(text, rows)
    .optional()
    .describe('All rows of the dates named, in any order. Only the columns named are compared.'),
  fails: record(text, text)
    .optional()
    .describe("Tables whose build must fail, each with the error's code or a part of its message."),
};

export const testFileSchema = settings({
  tests: z.array(settings({ name: text.describe('What the test shows.'), ...keys })).min(1),
});

const inCode = settings({
  ...keys,
  pipeline: z.union([text, z.instanceof(URL)]).optional(),
  files: record(text, record(text, z.union([z.string(), z.instanceof(Uint8Array)]))).optional(),
});

/** Copies what {@link checkShape} might take mistakes out of, so that the caller's fixtures stay as they are. */
function copy(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(copy);
  if (!value || Object.getPrototypeOf(value) !== Object.prototype) return value;
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, copy(item)]));
}

/** A misspelt key would otherwise make a test that checks nothing. */
export function checkTest(test: unknown): PipelineTest {
  const problems: Problem[] = [];
  const data = copy(test);
  const { value } = checkShape(inCode, data, new Site({ file: '', data, lineOf: () => 1 }, problems));
  if (value && problems.length === 0) return value;
  throw usageError(problems.map(({ message }) => message).join('\n'), problems.map(({ hint }) => hint).join('\n'));
}
