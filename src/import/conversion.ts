/** One pipeline while it is being converted: its definition, the files beside it, and what is left to fill in. */
import { isAbsolute, join, relative, resolve, sep } from 'node:path';
import { isContainer } from '../common/data.js';
import { literal } from '../common/sql.js';
import type { Path } from '../definition/problems.js';
import type { PipelineDefinition } from '../definition/schema/pipeline.js';
import type { SourceDefinition } from '../definition/schema/sources.js';
import type { TableDefinition } from '../definition/schema/table.js';
import { sameName } from '../model/column-type.js';
import type { SecretReference } from '../model/secret.js';
import type { Note } from './notes.js';
import { holdsPassword, isSecretName, passwordsIn } from './passwords.js';
import { Settings } from './settings.js';
import type { SqlChecker } from './sql-checker.js';

/** What the pipelines of one import share. */
export interface ImportContext {
  /** The folder to which the files in notes are relative. */
  readonly base: string;
  readonly notes: Note[];
  /** The files that have been read. */
  readonly read: Set<string>;
  readonly sql: SqlChecker;
  readonly vars: Readonly<Record<string, string>>;
  /** A file that declares the columns of Inferencer's target. */
  readonly columns?: string;
}

/** The nearest name that Headrace allows. */
export function toName(text: string): string {
  const plain = text.normalize('NFD').replace(/\p{M}/gu, '');
  const name = plain.replace(/[^A-Za-z0-9]+/g, '_').replace(/^_|_$/g, '');
  return (/^[A-Za-z]/.test(name) ? name : `t_${name}`.replace(/_$/, '')).slice(0, 60).replace(/_$/, '');
}

/** Returns a valid name that is not among `taken`, by adding a number if need be. */
export function unusedName(wanted: string, taken: readonly string[]): string {
  for (let n = 1; ; n++) {
    const name = toName(wanted) + (n > 1 ? `_${n}` : '');
    if (!taken.some((other) => sameName(other, name))) return name;
  }
}

/** The variable that a value consists of, if it does. */
export function variableIn(value: unknown): string | undefined {
  return typeof value === 'string' ? /^\$\{vars\.(\w+)\}$/.exec(value)?.[1] : undefined;
}

function wrapped(text: string): string {
  return text.replace(/(.{1,100})(?: |$)/g, '$1\n').trimEnd();
}

/** Collects what a converter makes of one definition. Nothing is written until every definition has been converted. */
export class Conversion {
  /** The definition's keys are written in this order. */
  readonly definition: Omit<PipelineDefinition, 'name'> & Required<Pick<PipelineDefinition, Parts>> = {
    ...{ description: undefined, owner: undefined, timezone: undefined, runAt: undefined, start: undefined },
    ...{ trackDays: undefined, backfillDays: undefined, delayDays: undefined, storage: undefined },
    ...{ vars: {}, keys: {}, notify: [], external: {}, eachOutput: undefined },
    ...{ sources: {}, models: {}, tables: {}, sinks: {} },
  };
  name = 'imported';
  /** Who gets the run report. */
  recipients: string[] = [];
  sender?: string;
  mailOn?: 'change' | 'always';
  /** The variables that an environment of `headrace.yaml` sets, by the environment's name. */
  readonly environments = new Map<string, Record<string, string | number | boolean>>();
  /** The files to write beside the definition, by their paths from it. */
  readonly files = new Map<string, string>();
  /** Comments for the definition, by the text of the value above which each stands. */
  readonly comments = new Map<string, string>();
  /** Absolute paths that the definition is to name relative to itself. */
  readonly localPaths = new Set<string>();
  private readonly inputs: Settings[] = [];
  private readonly passwords: string[] = [];
  private readonly jobs = ['previous'];
  private readonly secrets = new Map<string, string>();

  constructor(readonly context: ImportContext) {}

  /** Returns the name by which notes refer to a file. */
  displayName(file: string): string {
    return relative(this.context.base, file).split(sep).join('/');
  }

  /** Starts on an input, whose unread keys {@link finish} will list. */
  open(value: unknown, fileOf: string | ((path: Path) => string)): Settings {
    const named = (path: Path): string => this.displayName(typeof fileOf === 'string' ? fileOf : fileOf(path));
    const settings = Settings.of(value, named, this.context.notes);
    if (typeof fileOf === 'string') this.context.read.add(fileOf);
    this.inputs.push(settings);
    this.passwords.push(...passwordsIn(value));
    return settings;
  }

  /** Lists every key of the inputs that no converter has read or explained. */
  finish(): void {
    for (const place of this.inputs.flatMap((input) => input.unread()))
      place.note('review', 'Not converted: the key or its value has no counterpart. Check whether it matters.');
  }

  /** Reserves a name for a table or sink that no other has. */
  jobName(wanted: string): string {
    const name = unusedName(wanted, this.jobs);
    this.jobs.push(name);
    return name;
  }

  /** Adds a table, and returns the name that it got. */
  addTable(wanted: string, table: TableDefinition): string {
    const name = this.jobName(wanted);
    this.definition.tables[name] = table;
    return name;
  }

  /** Adds a source and returns its name, which is that of an equal source if there is one. */
  addSource(wanted: string, source: SourceDefinition): string {
    const { sources } = this.definition;
    const twin = Object.keys(sources).find((name) => JSON.stringify(sources[name]) === JSON.stringify(source));
    const name = twin ?? unusedName(wanted, Object.keys(sources));
    sources[name] = source;
    return name;
  }

  /** Declares a table that another pipeline makes, and returns the name by which it is read. */
  addExternal(pipeline: string, table: string, dated: boolean): string {
    const name = `${toName(pipeline)}.${toName(table)}`;
    this.definition.external[name] = { dated };
    return name;
  }

  /** Adds a file beside the definition, and returns its path from there. */
  addFile(folder: string, wanted: string, extension: string, content: string): string {
    const stems = [...this.files.keys()].map((path) => path.replace(/^.*\/|\.\w+$/g, ''));
    const path = `${folder}/${unusedName(wanted, stems)}.${extension}`;
    this.files.set(path, content);
    return path;
  }

  /** A folder as Headrace can reach it. A relative one is taken from `from`. */
  location(place: Settings, written: string, from: string): string {
    const url = written
      .replace(/^s3[an]:/, 's3:')
      .replace(/^file:(\/\/)?/, '')
      .replace(/(?<=[^:/])\/{2,}/g, '/');
    if (/^s3:\/\/[^@]+$/.test(url) || isAbsolute(url) || url.startsWith('${')) return url;
    if (!/^[a-z][\w+]+:\//i.test(url)) {
      this.localPaths.add(resolve(from, url));
      return resolve(from, url);
    }
    const standIn = join('data', url.replace(/^[^:]+:(\/\/[^/]*)?/, ''));
    place.note('review', `Headrace reaches folders and s3:// URLs. Replace the path ${standIn} with one of those.`);
    return standIn;
  }

  /** Whether a text holds a password of the input, and so must not be copied. */
  holdsPassword(text: string): boolean {
    return holdsPassword(text, this.passwords);
  }

  /** A reference in the place of a secret value. One that came from an environment variable keeps that name. */
  secret(place: Settings, wanted: string): SecretReference {
    const identity = `${place.file} ${place.key} ${wanted}`;
    const secret =
      variableIn(place.value) ??
      this.secrets.get(identity) ??
      unusedName(wanted, [...this.secrets.values()]).toUpperCase();
    this.secrets.set(identity, secret);
    place.note('review', `Set the secret ${secret}: an environment variable or, deployed, in Secrets Manager.`);
    return { secret };
  }

  /** Free-form settings for the user's code, with references in the place of passwords. */
  options(entries: readonly [string, Settings][], owner: string): Record<string, unknown> {
    const copy = (name: string, place: Settings): unknown => {
      const { value } = place;
      if (Array.isArray(value)) return place.items().map((item) => copy(name, item));
      if (isContainer(value))
        return Object.fromEntries(place.entries().map(([key, item]) => [key, copy(`${name}.${key}`, item)]));
      if (
        place.exists &&
        (isSecretName(name) || isSecretName(variableIn(value) ?? '') || this.holdsPassword(String(value)))
      )
        return this.secret(place, `${owner}_${name}`);
      place.take();
      return value;
    };
    return Object.fromEntries(entries.map(([name, place]) => [name, copy(name, place)]));
  }

  /** Lists a key as left to fill in, and returns an SQL expression that fails until it is. */
  unfinished(place: Settings, message: string, original?: string): string {
    const sql = `error(${literal(this.todo(place, message))})::varchar`;
    const quoted = original === undefined || this.holdsPassword(original) ? '' : `\n${original.trimEnd()}`;
    this.comments.set(sql, wrapped(`TODO: ${message}`) + quoted);
    return sql;
  }

  /** Lists a key as left to fill in, and returns a step that fails until it is. */
  unfinishedStep(place: Settings, message: string, original?: string): { sql: string } {
    return { sql: `select ${this.unfinished(place, message, original)}` };
  }

  /** Lists a key as left to fill in, and returns the path of a module whose function `entry` fails until it is. */
  unfinishedModule(place: Settings, message: string, name: string, entry: Entry, language: 'ts' | 'py' = 'ts'): string {
    const error = JSON.stringify(this.todo(place, message));
    const comment = `TODO: ${message.replace(/\s+/g, ' ')}`;
    const code =
      language === 'py'
        ? `# ${comment}\ndef ${entry}(context):\n    raise NotImplementedError(${error})\n`
        : `// ${comment}\nexport function ${entry}() {\n  throw new Error(${error});\n}\n`;
    const path = this.addFile('code', name, language, code);
    this.comments.set(path, wrapped(comment));
    return path;
  }

  private todo(place: Settings, message: string): string {
    place.note('todo', message);
    return `This is yet to be filled in, from ${[place.file, place.key].join(' ').trim()}`;
  }
}

type Parts = 'vars' | 'keys' | 'notify' | 'external' | 'sources' | 'models' | 'tables' | 'sinks';
type Entry = 'run' | 'send' | 'load' | 'notify';
