/** A sink that hands a file of the rows to another program. */
import { dirname, isAbsolute } from 'node:path';
import * as z from 'zod';
import { messageOf } from '../../common/errors.js';
import { textOrSecret } from '../../definition/schema/connections.js';
import { record, settings, text } from '../../definition/schema/parts.js';
import { renderArgument } from '../../model/file-name.js';
import { SAMPLE_DAY } from '../../model/sql-template.js';
import { sampleValues } from '../checks.js';
import { csvKeys, csvStyleIfSet } from '../csv-keys.js';
import { sinkKind, type SinkSurroundings } from '../descriptor.js';
import { createEmpty, format, pythonPackagesToWrite, sinkKeys } from '../keys.js';
import type { CommandTarget } from './send.js';

const keys = settings({
  type: z.literal('command'),
  ...sinkKeys,
  command: z.array(z.string()).min(1).describe('The program and its arguments. No shell reads them.'),
  format,
  ...csvKeys,
  env: record(z.string().regex(/^[A-Za-z_]\w*$/), textOrSecret).optional(),
  failurePattern: text.optional().describe('A regular expression. A line of output that matches it is a failure.'),
  createEmpty,
});

function resolveTarget(sink: z.infer<typeof keys>, { reader, site, locate }: SinkSurroundings): CommandTarget {
  const { command, format = 'parquet', env = {}, failurePattern, createEmpty = false } = sink;
  const values = { ...sampleValues(reader.timing.dated ? SAMPLE_DAY : undefined), dataPath: '' };
  for (const [i, argument] of command.entries()) site.at('command', i).attempt(() => renderArgument(argument, values));
  if (command[0] === '') site.at('command').report('The program has no name.', 'Put it first in the list.');
  try {
    new RegExp(failurePattern ?? '');
  } catch (error) {
    site.at('failurePattern').report(`${messageOf(error)}.`, 'Correct the regular expression.');
  }
  const folder = isAbsolute(locate('.', site.muted())) ? dirname(site.file) : undefined;
  return { type: 'command', command, folder, format, csv: csvStyleIfSet(sink, site), env, failurePattern, createEmpty };
}

export const commandSink = sinkKind({
  type: 'command',
  schemas: [keys],
  resolve: resolveTarget,
  needs: ({ format }) => ({ pythonPackages: pythonPackagesToWrite(format) }),
  load: async () => (await import('./send.js')).sendToCommand,
});
