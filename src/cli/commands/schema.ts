import type { Cli } from '../cli.js';
import { toJson, write } from '../output.js';

/** Adds `schema`, which prints the JSON Schema for editors. */
export function addSchemaCommand(cli: Cli): void {
  cli.command('schema', 'print the JSON Schema of a definition', 'schema > pipeline.schema.json').action(async () => {
    const { jsonSchema } = await import('../../definition/schema/pipeline.js');
    await write(`${toJson(jsonSchema(), 2)}\n`);
  });
}
