/** A Laktory pipeline. */
import { basename, dirname, extname } from 'node:path';
import { toName, type Conversion } from '../conversion.js';
import { isSecretName } from '../passwords.js';
import { readYaml } from '../yaml-input.js';
import { convertNode } from './node.js';
import { catalogName } from './sinks.js';

const DIALECTS = { polars: 'polars', pyspark: 'spark', spark: 'spark' } as const;

/** Converts one pipeline. It returns false for a file whose nodes have no names, such as a transformer. */
export async function convert(file: string, conversion: Conversion): Promise<boolean> {
  const pipeline = conversion.open(readYaml(file, conversion.context.read), file);
  const nodes = pipeline.at('nodes').items();
  if (!nodes.some((node) => node.at('name').exists)) return false;
  conversion.name = toName(pipeline.at('name').text() ?? basename(file, extname(file)));
  const dialect = pipeline.at('dataframe_backend').oneOf(DIALECTS) ?? 'spark';
  for (const [name, place] of pipeline.at('variables').entries()) {
    if (isSecretName(name) || conversion.holdsPassword(String(place.value)))
      place.note('review', 'It looks like a password, and was left out. Where it is needed, refer to a secret.');
    else if (typeof place.value !== 'object') conversion.definition.vars[name] = place.scalar() ?? '';
  }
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
  return true;
}
