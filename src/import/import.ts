/** Converts another tool's definitions into a project. It reads local files only, and runs nothing that they hold. */
import { join, resolve } from 'node:path';
import { usageError } from '../common/errors.js';
import { suggest } from '../common/words.js';
import { VAR_REFERENCE } from '../definition/code/variable-reference.js';
import { loadPipelines } from '../definition/load.js';
import { DefinitionError, type Problem } from '../definition/problems.js';
import { discover } from '../definition/read/discover.js';
import { Engine } from '../engines/duckdb/engine.js';
import { Scratch } from '../platform/scratch.js';
import { Conversion, unusedName, type ImportContext } from './conversion.js';
import { NOTES_FILE, toMarkdown, type Note } from './notes.js';
import { folderOf, projectFiles, writeFiles } from './project-files.js';
import { nothingToImport, recognise, type Found } from './recognise.js';
import { Repairs } from './repair.js';
import { SqlChecker } from './sql-checker.js';

export interface ImportOptions {
  readonly out: string;
  /** Values for the variables that the input uses and does not define. */
  readonly vars?: Readonly<Record<string, string>>;
  /** A file that declares the columns of Inferencer's target table. */
  readonly columns?: string;
}

export interface ImportReport {
  readonly pipelines: readonly { name: string; tool: string; from: string; definition: string }[];
  /** The files that were written, by their paths below `out`. */
  readonly files: readonly string[];
  readonly notes: readonly Note[];
  /** What `validate` still finds in the result. This is empty unless a mistake belongs to no key that could be left out. */
  readonly problems: readonly Problem[];
}

interface Converted {
  readonly conversion: Conversion;
  readonly tool: string;
  readonly file: string;
}

/** Gives a value to every variable that the definition uses. */
function declareVariables(conversion: Conversion, file: string): void {
  const { definition, context } = conversion;
  const used = JSON.stringify({ ...definition, vars: undefined }).matchAll(VAR_REFERENCE);
  for (const name of new Set([...used].map(([, found = '']) => found))) {
    const value = context.vars[name] ?? definition.vars[name];
    definition.vars[name] = value ?? 'TODO';
    const message = 'The input does not define this variable. Give it a value under vars.';
    if (value === undefined)
      context.notes.push({ kind: 'todo', file: conversion.displayName(file), key: name, message });
  }
}

async function convertAll(
  { definitions, base }: Found,
  given: Omit<ImportContext, 'base' | 'notes' | 'read'>,
): Promise<Converted[]> {
  const all: Converted[] = [];
  const failures = new Map<string, unknown>();
  for (const { file, tool } of definitions) {
    const { convert, partsOf = () => [undefined] } = await tool.load();
    try {
      for (const part of partsOf(file, given.vars)) {
        const conversion = new Conversion({ ...given, base, notes: [], read: new Set() });
        if (!(await convert(file, conversion, part))) continue;
        conversion.finish();
        declareVariables(conversion, file);
        all.push({ conversion, tool: tool.name, file });
      }
    } catch (error) {
      failures.set(file, error);
    }
  }
  // A file that another one includes is a part of that one, and need not make sense by itself.
  const isIncluded = (file: string): boolean =>
    all.some((other) => other.file !== file && other.conversion.context.read.has(file));
  for (const [file, error] of failures) if (!isIncluded(file)) throw error;
  const whole = all.filter(({ file }) => !isIncluded(file));
  const names: string[] = [];
  for (const { conversion } of whole) names.push((conversion.name = unusedName(conversion.name, names)));
  return whole;
}

function notesOf(converted: readonly Converted[], { settings }: Found): Note[] {
  const conversions = converted.map(({ conversion }) => conversion);
  const unused = settings
    .filter((file) => !conversions.some(({ context }) => context.read.has(file)))
    .map((file): Note => {
      const message = 'Not converted: it is no definition, and none refers to it.';
      return { kind: 'review', file: conversions[0]?.displayName(file) ?? file, key: '', message };
    });
  const differ =
    new Set(conversions.map(({ recipients, sender, mailOn }) => [recipients, sender, mailOn].join())).size > 1;
  const mailed = converted
    .filter(({ conversion }) => differ && conversion.recipients.length > 0)
    .map(({ conversion, file }): Note => {
      const message = "The recipients in headrace.yaml now get the reports of all of the project's pipelines.";
      return { kind: 'review', file: conversion.displayName(file), key: '', message };
    });
  const notes = [...conversions.flatMap(({ context }) => context.notes), ...unused, ...mailed];
  return [...new Map(notes.map((note) => [JSON.stringify(note), note])).values()];
}

function checkUsed(converted: readonly Converted[], { vars = {}, columns }: ImportOptions): void {
  if (columns !== undefined && (converted.length > 1 || converted[0]?.tool !== 'Inferencer'))
    throw usageError('--columns describes the target of one Inferencer settings file.', 'Import that file by itself.');
  const declared = converted.flatMap(({ conversion }) => Object.keys(conversion.definition.vars));
  const unknown = Object.keys(vars).find((name) => !declared.includes(name));
  if (unknown !== undefined) throw usageError(`The result uses no variable "${unknown}".`, suggest(unknown, declared));
}

async function problemsIn(out: string, { parse }: Engine): Promise<readonly Problem[]> {
  try {
    await loadPipelines(await discover(out), { vars: {}, parse, summaries: async () => new Map() });
    return [];
  } catch (error) {
    if (error instanceof DefinitionError) return error.problems;
    throw error;
  }
}

/** Each round deals with one problem of every job, and few jobs have more than two. */
const MAX_REPAIR_ROUNDS = 20;

/** Validates the project in a temporary folder, and repairs it until nothing is left that can be repaired. */
async function makeValid(converted: readonly Converted[], engine: Engine): Promise<void> {
  const conversions = converted.map(({ conversion }) => conversion);
  const repairs = converted.map(({ conversion, file }) => ({
    conversion,
    of: new Repairs(conversion, conversion.open(undefined, file)),
  }));
  const scratch = new Scratch();
  try {
    for (let round = 0; round < MAX_REPAIR_ROUNDS; round++) {
      const folder = scratch.file('project');
      writeFiles(folder, projectFiles(conversions, folder));
      const problems = await problemsIn(folder, engine);
      const changed = repairs.map(({ conversion, of }) => {
        const definition = join(folder, folderOf(conversion, conversions), 'pipeline.yaml');
        return of.apply(problems.filter(({ file }) => resolve(file) === definition));
      });
      if (!changed.includes(true)) return;
    }
  } finally {
    await scratch.remove();
  }
}

/** Converts the definitions at `path`, writes them to `options.out`, and validates the result. */
export async function importDefinitions(path: string, options: ImportOptions): Promise<ImportReport> {
  const [found, out] = [recognise(resolve(path)), resolve(options.out)];
  const engine = new Engine();
  try {
    const { vars = {}, columns } = options;
    const converted = await convertAll(found, { sql: new SqlChecker(engine), vars, columns });
    if (converted.length === 0) throw nothingToImport(resolve(path));
    checkUsed(converted, options);
    await makeValid(converted, engine);

    const conversions = converted.map(({ conversion }) => conversion);
    const notes = notesOf(converted, found);
    const files = projectFiles(conversions, out);
    if (notes.length > 0) files.set(NOTES_FILE, toMarkdown(notes));
    writeFiles(out, files);
    const pipelines = converted.map(({ conversion, tool, file }) => ({
      name: conversion.name,
      tool,
      from: conversion.displayName(file),
      definition: join(options.out, folderOf(conversion, conversions), 'pipeline.yaml'),
    }));
    return { pipelines, files: [...files.keys()], notes, problems: await problemsIn(out, engine) };
  } finally {
    await engine.close();
  }
}
