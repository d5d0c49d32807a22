// The JSON Schemas of the three kinds of file, from the compiled code.
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import * as z from 'zod';
import { root } from './stamp.js';

export async function zodSchemas() {
  return {
    pipeline: (await import('../dist/src/definition/schema/pipeline.js')).pipelineSchema,
    project: (await import('../dist/src/definition/schema/deploy.js')).projectSchema,
    test: (await import('../dist/src/testing/schema.js')).testFileSchema,
  };
}

/** For editors. `headrace init` points each file that it writes at one of these. */
export async function writeSchemas() {
  const { project, test } = await zodSchemas();
  const schemas = {
    pipeline: (await import('../dist/src/definition/schema/pipeline.js')).jsonSchema(),
    project: z.toJSONSchema(project, { target: 'draft-7' }),
    test: z.toJSONSchema(test, { target: 'draft-7' }),
  };
  mkdirSync(join(root, 'dist/schemas'));
  for (const [name, schema] of Object.entries(schemas))
    writeFileSync(join(root, `dist/schemas/${name}.json`), JSON.stringify(schema));
}
