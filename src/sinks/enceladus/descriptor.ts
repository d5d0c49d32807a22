/** A sink that writes to the raw folder of Enceladus. */
import * as z from 'zod';
import { settings, text } from '../../definition/schema/parts.js';
import { checkFormats } from '../checks.js';
import { csvKeys, csvStyleIfSet } from '../csv-keys.js';
import { sinkKind, type SinkSurroundings } from '../descriptor.js';
import { createEmpty, format, path, pythonPackagesToWrite, sinkKeys } from '../keys.js';
import type { EnceladusTarget } from './send.js';

const keys = settings({
  type: z.literal('enceladus'),
  ...sinkKeys,
  path,
  format,
  ...csvKeys,
  partitionPattern: text.optional().describe('Default: {year}/{month}/{day}/v{version}.'),
  version: z.int().min(1).optional().describe('Default: one more than the highest there is.'),
  publishPath: text.optional().describe("Enceladus's publish folder, whose versions count too."),
  info: settings({
    sourceApplication: text,
    country: text,
    historyType: text,
    dateFormat: text.optional().describe('Default: yyyy-MM-dd.'),
    timestampFormat: text.optional().describe('Default: dd-MM-yyyy HH:mm:ss Z.'),
  })
    .optional()
    .describe('What _INFO says. Default: no _INFO is written.'),
  createEmpty,
});

function resolveTarget(sink: z.infer<typeof keys>, { reader, site, locate }: SinkSurroundings): EnceladusTarget {
  const { format = 'parquet', partitionPattern = '{year}/{month}/{day}/v{version}', version, info, publishPath } = sink;
  if (!reader.timing.dated) site.at('table').report('Enceladus takes dated tables only.', 'Use a files sink.');
  const needed = ['{year}', '{month}', '{day}', ...(version === undefined ? ['{version}'] : [])];
  const rest = partitionPattern.replace(/\{(year|month|day|version|column)\}/g, 'x');
  if (needed.some((name) => !partitionPattern.includes(name)) || /[{}\\]|(^|\/)(\.\.?)?(\/|$)/.test(rest)) {
    const hint = `It is a path below the sink's folder, with ${needed.join(', ')} and perhaps {column}.`;
    site.at('partitionPattern').report('This does not give each delivery a folder of its own.', hint);
  }
  if (version !== undefined && publishPath !== undefined)
    site.at('publishPath').report('This has no meaning with a fixed version.', 'Remove one of them.');
  checkFormats(info ?? {}, site.at('info'));
  return {
    type: 'enceladus',
    location: locate(sink.path, site.at('path')),
    format,
    csv: csvStyleIfSet(sink, site),
    partitionPattern,
    version,
    publishLocation: publishPath && locate(publishPath, site.at('publishPath')),
    info: info && {
      ...info,
      dateFormat: info.dateFormat ?? 'yyyy-MM-dd',
      timestampFormat: info.timestampFormat ?? 'dd-MM-yyyy HH:mm:ss Z',
    },
    createEmpty: sink.createEmpty ?? false,
  };
}

export const enceladusSink = sinkKind({
  type: 'enceladus',
  schemas: [keys],
  resolve: resolveTarget,
  needs: ({ location, publishLocation, format }) => ({
    // It reads both places, to find the versions that are there already.
    places: [
      { location, access: ['read', 'write'] },
      ...(publishLocation === undefined ? [] : [{ location: publishLocation, access: ['read' as const] }]),
    ],
    pythonPackages: pythonPackagesToWrite(format),
  }),
  replaces: ({ version }) => version !== undefined,
  load: async () => (await import('./send.js')).sendToEnceladus,
});
