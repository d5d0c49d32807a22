/** Finds the definitions in a file or folder, and tells which tool each belongs to. */
import { readdirSync, readFileSync, statSync } from 'node:fs';
import { basename, dirname, extname, join } from 'node:path';
import { usageError } from '../common/errors.js';
import { displayPath } from '../definition/problems.js';
import { readTextFile } from '../definition/read/text-file.js';
import type { Conversion } from './conversion.js';

interface Converter {
  /** Returns false if the file turns out to be only a piece of a definition. */
  readonly convert: (file: string, conversion: Conversion, part?: string) => Promise<boolean>;
  /** Names the pipelines of a file that may hold several. Each is converted by itself. */
  readonly partsOf?: (file: string, vars: Readonly<Record<string, string>>) => (string | undefined)[];
}

export interface Tool {
  readonly name: string;
  readonly file: RegExp;
  /** What only the main file of a definition has. */
  readonly content: RegExp;
  readonly load: () => Promise<Converter>;
}

const TOOLS: readonly Tool[] = [
  {
    name: 'Pramen',
    file: /\.(conf|hocon)$/,
    content: /\bpramen\b|^\s*include\s*("|\w+\()/m,
    load: () => import('./pramen/workflow.js'),
  },
  {
    name: 'Data Product Processor',
    file: /^product\.ya?ml$/,
    content: /^product:/m,
    load: () => import('./data-product/product.js'),
  },
  {
    name: 'Laktory',
    file: /\.(ya?ml|json)$/,
    content: /^nodes:|^\s*\{[^]*"nodes"\s*:|^resources:\s*(!use|\$\{include|$[^]*^\s+pipelines:)/m,
    load: () => import('./laktory/pipeline.js'),
  },
  {
    name: 'Inferencer',
    file: /\.properties$/,
    content: /^\s*(readerFormat|dataSourceURI|targetTable|targetURI)\s*[=:]/m,
    load: () => import('./inferencer/settings.js'),
  },
];

const SETTINGS = /\.(conf|hocon|ya?ml|properties|avsc|schema)$/;
/** A larger JSON file is taken to be data. */
const MAX_DEFINITION_BYTES = 2 ** 20;

export interface Found {
  /** The folder that was given, or that of the file. */
  readonly base: string;
  readonly definitions: readonly { readonly file: string; readonly tool: Tool }[];
  /** Every file that looks like settings. */
  readonly settings: readonly string[];
}

function filesBelow(folder: string): string[] {
  return readdirSync(folder, { withFileTypes: true })
    .filter(({ name }) => !name.startsWith('.') && name !== 'node_modules')
    .flatMap((entry) => (entry.isDirectory() ? filesBelow(join(folder, entry.name)) : [join(folder, entry.name)]))
    .sort();
}

function toolOf(file: string): Tool | undefined {
  const tools = TOOLS.filter((tool) => tool.file.test(basename(file)));
  const found = tools.length > 0 ? statSync(file, { throwIfNoEntry: false }) : undefined;
  if (!found?.isFile() || (extname(file) === '.json' && found.size > MAX_DEFINITION_BYTES)) return undefined;
  // Java's properties are in ISO-8859-1, and what is looked for is plain ASCII.
  const text =
    extname(file) === '.properties' || extname(file) === '.json' ? readFileSync(file, 'latin1') : readTextFile(file);
  return tools.find(({ content }) => content.test(text));
}

/** Returns the error for a path that holds no definition of a known tool. */
export function nothingToImport(path: string): Error {
  return usageError(
    `${displayPath(path)} holds no definition that can be imported.`,
    "Give a Pramen workflow (.conf), a data product's folder, a Laktory pipeline or stack (.yaml) or Inferencer settings (.properties).",
  );
}

/** Looks through a file or a folder, and tells definitions by their names and contents. */
export function recognise(path: string): Found {
  const found = statSync(path, { throwIfNoEntry: false });
  if (!found) throw usageError(`${displayPath(path)} does not exist.`, 'Give a file or folder on this machine.');
  const files = found.isDirectory() ? filesBelow(path) : [path];
  return {
    base: found.isDirectory() ? path : dirname(path),
    definitions: files.flatMap((file) => {
      const tool = toolOf(file);
      return tool ? [{ file, tool }] : [];
    }),
    settings: files.filter((file) => SETTINGS.test(file)),
  };
}
