/** A Pramen workflow. */
import { basename, extname } from 'node:path';
import { toName, type Conversion } from '../conversion.js';
import type { Settings } from '../settings.js';
import { readHocon } from './hocon.js';
import { joinedItems } from './lists.js';
import { startOf, Workflow } from './metastore.js';
import { convertOperations } from './operations.js';

function convertMail(conversion: Conversion, root: Settings): void {
  const mail = root.at('mail');
  const addresses = (place: Settings): string[] =>
    place.texts().flatMap((text) => text.match(/[^\s@,;<>"]+@[^\s@,;<>"]+/g) ?? []);
  conversion.recipients = addresses(mail.at('send.to'));
  conversion.sender = addresses(mail.at('send.from'))[0];
  if (conversion.recipients.length > 0 && conversion.sender !== mail.at('send.from').text())
    mail.at('send.from').unused('Only its address was kept, as sender in headrace.yaml.');
  conversion.mailOn = root.at('pramen.email.if.no.changes').flag() === false ? undefined : 'always';
  if (conversion.recipients.length === 0) {
    for (const place of [mail.at('send.from'), root.at('pramen.email.if.no.changes')])
      place.unused('Nobody is listed to get the mail.');
    if (mail.at('send.to').exists)
      mail.at('send.to').note('review', 'List the addresses under recipients in headrace.yaml.');
  }
  mail.noteEach('unneeded', {
    'smtp debug': 'A deployed pipeline sends its report through SES. To mail other runs, add smtp under notify.',
  });
}

function convertNotifications(conversion: Conversion, pramen: Settings): void {
  const add = (place: Settings, name: string, options: [string, Settings][]): void => {
    const module = conversion.unfinishedModule(
      place,
      `Port ${place.text()} to notify(context), or use a webhook.`,
      name,
      'notify',
    );
    conversion.definition.notify.push({ type: 'module', module, options: conversion.options(options, name) });
  };
  for (const target of joinedItems(pramen.at('notification.targets'))) {
    const options = target.entries().filter(([key]) => key !== 'name' && key !== 'factory');
    add(target.at('factory.class'), target.at('name').text() ?? 'notify', options);
  }
  for (const place of pramen.at('pipeline.notification.targets').items())
    add(place, (place.text() ?? '').replace(/.*\./, ''), []);
}

function explain(root: Settings): void {
  if (root.at('pramen.dry.run').flag())
    root
      .at('pramen.dry.run')
      .note('review', 'A definition is never a dry run. Use "headrace plan", since "headrace run" builds and sends.');
  root.at('pramen').noteEach('unneeded', {
    'bookkeeping use.lock wait.for.output.table': 'The ledger does the bookkeeping, and needs no locks.',
    'environment.name': 'Environments are named in headrace.yaml.',
    'temporary.directory': "Tasks use the system's temporary folder.",
    'warn.if.no.data warn.throughput good.throughput notifications': "The run's report has a fixed form.",
    'parallel.tasks verbose undercover runtime': 'These are flags of "headrace run".',
    'spark.conf stop.spark.session log.executor.nodes py default.records.per.partition':
      'There is no Spark session to set up.',
    'hive enable.hive': 'Deployed, every table is published to Glue.',
  });
  root.at('pramen').noteEach('review', {
    hook: 'There are no hooks. Run that code before or after "headrace run", or under notify.',
    'special.characters.in.column.names': "Columns keep their source's names. Change them with rename.",
  });
  root.noteEach('unneeded', { hadoop: "S3 is reached with the caller's or the job's AWS credentials." });
}

/** Converts one workflow. It returns false for a file with no operations, which is only a part of one. */
export async function convert(file: string, conversion: Conversion): Promise<boolean> {
  const { value, fileOf, files, skipped, optional, substituted } = await readHocon(file);
  const root = conversion.open(value, fileOf);
  const pramen = root.at('pramen');
  if (!pramen.at('operations').exists) return false;
  const { read, notes } = conversion.context;
  for (const one of files) read.add(one);
  for (const { file: at, line, why } of skipped)
    notes.push({ kind: 'review', file: conversion.displayName(at), key: `include on line ${line}`, message: why });
  for (const { file: at, name } of optional)
    notes.push({
      kind: 'review',
      file: conversion.displayName(at),
      key: `\${?${name}}`,
      message: 'It was taken as unset. To vary the value, use vars.',
    });

  conversion.name = toName(
    pramen.at('pipeline.name', 'ingestion.name').text() ?? basename(file, extname(file)),
  ).toLowerCase();
  if (!pramen.at('timezone').exists)
    pramen.at('timezone').note('review', "Today was the host's day, and is now UTC's. Set timezone.");
  const dateFormat = pramen.at('information.date.format').text();
  Object.assign(conversion.definition, {
    timezone: pramen.at('timezone').text(),
    start: startOf(pramen),
    trackDays: pramen.at('track.days').integer(),
    backfillDays: pramen.at('backfill.days').integer(),
    delayDays: pramen.at('expected.delay.days').integer(),
    storage: {
      dateColumn: pramen.at('information.date.column').text() ?? 'pramen_info_date',
      dateFormat: dateFormat === 'yyyy-MM-dd' ? undefined : dateFormat,
    },
  });
  const workflow = new Workflow(conversion, pramen);
  await convertOperations(workflow);
  workflow.finish();
  convertMail(conversion, root);
  convertNotifications(conversion, pramen);
  explain(root);
  for (const place of substituted.map((key) => root.at(key)))
    for (const leaf of place.unread()) leaf.note('unneeded', 'It stands in the places that refer to it.');
  return true;
}
