/** A Laktory pipeline, in a file of its own or in a stack. */
import { basename, dirname, extname } from 'node:path';
import { VAR_REFERENCE } from '../../definition/code/variable-reference.js';
import { toName, type Conversion } from '../conversion.js';
import { Settings } from '../settings.js';
import { IncludingYaml } from './includes.js';
import { convertNode } from './node.js';
import { catalogName } from './sinks.js';
import { convertVariables } from './variables.js';

const DIALECTS = { polars: 'polars', pyspark: 'spark', spark: 'spark' } as const;

function hasNodes(pipeline: Settings): boolean {
  return pipeline
    .at('nodes')
    .items()
    .some((node) => node.at('name').exists);
}

/** Returns the pipelines of a stack by their keys. Older stacks have a list of them. */
function pipelinesOf(stack: Settings): [string, Settings][] {
  const place = stack.at('resources.pipelines');
  const all = Array.isArray(place.value)
    ? place.items().map((item, i): [string, Settings] => [String(i), item])
    : place.entries();
  return all.filter(([, pipeline]) => hasNodes(pipeline));
}

/** Names the pipelines of a stack. A file that is a pipeline itself has a single part, with no name. */
export function partsOf(file: string, vars: Readonly<Record<string, string>>): (string | undefined)[] {
  const root = Settings.of(new IncludingYaml(file, vars).value, () => file, []);
  return root.at('nodes').exists ? [undefined] : pipelinesOf(root).map(([key]) => key);
}

/** Returns one pipeline of a stack, and accounts for the stack's other keys. */
function enterStack(stack: Settings, part: string): Settings | undefined {
  const pipelines = pipelinesOf(stack);
  for (const [key, other] of pipelines) if (key !== part) other.take();
  for (const [key, resource] of stack.at('resources').entries())
    if (key !== 'pipelines' && key !== 'variables')
      resource.unused('Only pipelines are converted. Headrace deploys what they need with the CDK.');
  stack.noteEach('unneeded', {
    'name description organization backend pulumi terraform settings': 'Headrace deploys with the CDK.',
  });
  return pipelines.find(([key]) => key === part)?.[1];
}

/** Converts a pipeline, or with `part` one pipeline of a stack. It returns false if the nodes have no names, as a transformer's have not. */
export async function convert(file: string, conversion: Conversion, part?: string): Promise<boolean> {
  const yaml = new IncludingYaml(file, conversion.context.vars);
  const root = conversion.open(yaml.value, (path) => yaml.fileOf(path));
  const pipeline = part === undefined ? root : enterStack(root, part);
  if (!pipeline || !hasNodes(pipeline)) return false;
  for (const one of yaml.files) conversion.context.read.add(one);
  const nodes = pipeline.at('nodes').items();
  conversion.name = toName(
    pipeline.at('name').text()?.replace(VAR_REFERENCE, '') ?? part ?? basename(file, extname(file)),
  );
  const dialect = pipeline.at('dataframe_backend', 'dataframe_type').oneOf(DIALECTS) ?? 'spark';
  pipeline.noteEach('unneeded', {
    'root_path dataframe_api': 'It has no meaning without Laktory.',
  });
  pipeline.noteEach('review', {
    'orchestrator databricks_job dlt':
      'Headrace deploys with the CDK. Carry a schedule over to runAt, and a size to runOn.',
    'dependencies imports udfs': 'Put what a python step needs in a requirements.txt beside the definition.',
  });

  const tables = new Map<string, string>();
  const named = nodes.map((settings) => {
    const written = settings.at('name').text() ?? 'node';
    const name = conversion.jobName(written);
    const sinks = settings.at('sinks', 'sink').items();
    for (const key of [written, ...sinks.flatMap((sink) => catalogName(sink) ?? [])]) tables.set(key, name);
    return { settings, name, dialect: settings.at('dataframe_backend').oneOf(DIALECTS) ?? dialect };
  });
  for (const node of named)
    conversion.definition.tables[node.name] = await convertNode({ ...node, conversion, tables, folder: dirname(file) });
  convertVariables(conversion, pipeline, part === undefined ? undefined : root);
  for (const [name, value] of Object.entries(yaml.pathVariables)) {
    conversion.definition.vars[name] ??= value;
    const message = `The files that were included are those for the value ${value}. Another value now changes nothing about that.`;
    conversion.context.notes.push({ kind: 'review', file: conversion.displayName(file), key: name, message });
  }
  return true;
}
