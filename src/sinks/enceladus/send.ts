/** The raw folder of Enceladus: a folder for each version of a date, whose `_INFO` is written last. */
import { readFile, writeFile } from 'node:fs/promises';
import type { Day } from '../../calendar/day.js';
import { escapeRegex, formatDay } from '../../calendar/pattern.js';
import { HeadraceError } from '../../common/errors.js';
import { literal } from '../../common/sql.js';
import type { SinkTarget } from '../../model/pipeline.js';
import { ownFile } from '../../platform/own-package.js';
import type { Storage } from '../../storage/storage.js';
import type { Delivery, Send } from '../sink.js';
import { formatted } from '../writers/csv.js';
import { writeRows, type FileStyle } from '../writers/file-formats.js';
import { publishFile } from '../writers/publish-file.js';

export interface EnceladusTarget extends SinkTarget, FileStyle {
  readonly type: 'enceladus';
  readonly location: string;
  readonly partitionPattern: string;
  readonly version?: number;
  readonly publishLocation?: string;
  readonly info?: {
    readonly sourceApplication: string;
    readonly country: string;
    readonly historyType: string;
    readonly dateFormat: string;
    readonly timestampFormat: string;
  };
  readonly createEmpty: boolean;
}

/** The files in the folders that `pattern` names, each with what stands for `{version}`. */
async function versionsIn(storage: Storage, pattern: string): Promise<{ path: string; version: number }[]> {
  const folder = pattern.slice(0, pattern.lastIndexOf('/', pattern.indexOf('{version}')) + 1);
  const regex = new RegExp(`^${pattern.split('{version}').map(escapeRegex).join('(\\d+)')}/[^.]`);
  const depth = pattern.slice(folder.length).split('/').length + 1;
  const files = await storage.list({ folder, depth, matches: (path) => regex.test(path) });
  return files.map(({ path }) => ({ path, version: Number(regex.exec(path)?.[1]) }));
}

async function nextVersion(
  target: EnceladusTarget,
  pattern: string,
  file: string,
  { storageAt, infoDate }: Delivery,
): Promise<number> {
  const raw = await versionsIn(storageAt(target.location), pattern).catch((error: unknown) => {
    if (error instanceof HeadraceError && error.code === 'SOURCE_MISSING') return [];
    throw error;
  });
  const published =
    target.publishLocation === undefined
      ? []
      : await versionsIn(
          storageAt(target.publishLocation),
          `enceladus_info_date=${infoDate}/enceladus_info_version={version}`,
        );
  const highest = [...raw, ...published].reduce((most, { version }) => Math.max(most, version), 0);
  // A delivery that is repeated after a crash finds its own file, and finishes that version.
  return raw.some(({ path, version }) => version === highest && path.endsWith(`/${file}`)) ? highest : highest + 1;
}

async function infoFile(
  info: NonNullable<EnceladusTarget['info']>,
  started: Date,
  delivery: Delivery,
): Promise<unknown> {
  const time = (instant: Date): string =>
    formatted(`timestamptz ${literal(instant.toISOString())}`, info.timestampFormat);
  const [times] = await delivery.session.rows(`select ${time(started)} as began, ${time(delivery.clock())} as ended`);
  const { version } = JSON.parse(await readFile(ownFile('package.json'), 'utf8')) as { version: string };
  const checkpoint = (name: string, order: number, processEndTime: unknown): unknown => ({
    name,
    software: 'headrace',
    version,
    processStartTime: times?.began,
    processEndTime,
    workflowName: 'Source',
    order,
    controls: [
      { controlName: 'recordCount', controlType: 'count', controlCol: '*', controlValue: String(delivery.rows) },
    ],
  });
  return {
    metadata: {
      sourceApplication: info.sourceApplication,
      country: info.country,
      historyType: info.historyType,
      dataFilename: 'JDBC',
      sourceType: 'Source',
      version: 1,
      informationDate: formatDay(delivery.infoDate as Day, info.dateFormat),
      additionalInfo: {},
    },
    checkpoints: [checkpoint('Source', 1, times?.began), checkpoint('Raw', 2, times?.ended)],
  };
}

export const sendToEnceladus: Send<EnceladusTarget> = async (target, delivery) => {
  const { location, format, info } = target;
  const started = delivery.clock();
  const [year, month, day] = (delivery.infoDate as Day).split('-');
  const values: Record<string, string | undefined> = { year, month, day, column: delivery.dateColumn?.name };
  const pattern = target.partitionPattern.replace(/\{(\w+)\}/g, (whole, name: string) => values[name] ?? whole);
  // A fixed version is written over, so its file must keep one name.
  const file = `part-${target.version === undefined ? delivery.deliveryId : '00000'}.${format}`;
  const version = target.version ?? (await nextVersion(target, pattern, file, delivery));
  const folder = pattern.replaceAll('{version}', String(version));

  await publishFile(location, `${folder}/${file}`, delivery, (path) =>
    writeRows(target, delivery.relation, path, delivery),
  );
  if (info) {
    const text = `${JSON.stringify(await infoFile(info, started, delivery), null, 2)}\n`;
    await publishFile(location, `${folder}/_INFO`, delivery, (path) => writeFile(path, text));
  }
  return delivery.storageAt(location).url(folder);
};
