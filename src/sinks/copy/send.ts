/** Copies a partition's files as they are stored, without reading their rows. */
import { copyFile, writeFile } from 'node:fs/promises';
import { HeadraceError } from '../../common/errors.js';
import { dateValue } from '../../lake/layout.js';
import type { SinkTarget } from '../../model/pipeline.js';
import { rawName } from '../../sources/formats/raw/read.js';
import { listOwn } from '../../storage/helpers.js';
import type { Send } from '../sink.js';
import { publishFile } from '../writers/publish-file.js';

export interface CopyTarget extends SinkTarget {
  readonly type: 'copy';
  readonly location: string;
}

const BEGUN = '_DELIVERY';
const DONE = '_SUCCESS';

export const sendCopy: Send<CopyTarget> = async ({ location }, delivery) => {
  const { tableName, dateColumn, infoDate, deliveryId, inputs, scratch } = delivery;
  const stored = inputs.stored(inputs.summaries[0]?.names[0] ?? '');
  if (!stored) throw new Error(`${tableName} has no files to copy, which validation should have refused.`);
  const date =
    dateColumn && infoDate ? `/${dateColumn.name}=${encodeURIComponent(dateValue(dateColumn, infoDate))}` : '';
  const folder = tableName + date;
  const storage = delivery.storageAt(location);
  const there = await listOwn(storage, { folder: `${folder}/`, depth: Infinity, matches: () => true });
  if (
    there.some(({ path }) => !/\/\.[^/]*\.tmp$/.test(path)) &&
    !there.some(({ path }) => path === `${folder}/${BEGUN}`)
  ) {
    const message = `${storage.url(folder)} holds files that this sink did not write, and it would have to remove them.`;
    throw new HeadraceError('DELIVERY_FAILED', { message, hint: 'Empty that folder, or choose another path.' });
  }
  await storage.removeFolder(folder);
  const put = (name: string, write: (path: string) => Promise<void>): Promise<string> =>
    publishFile(location, `${folder}/${name}`, delivery, write);
  await put(BEGUN, (path) => writeFile(path, deliveryId));
  for (const [, version] of stored.scan.versions) {
    const raw = version.basis.files.filter((file) => file.raw).map(({ part, path }) => [rawName(part), path]);
    for (const [name, as = ''] of raw.length > 0 ? raw : version.parts.map((part) => [part, part]))
      await put(as, async (path) =>
        copyFile(await stored.files.lake.fetch(`${version.folder}/${name}`, scratch), path),
      );
  }
  await put(DONE, (path) => writeFile(path, deliveryId));
  return storage.url(folder);
};
