/**
 * Makes a converted definition valid. The other tools allow values and combinations that Headrace refuses, so whatever
 * `validate` complains of is moved into a comment, and the jobs that it affects fail until it has been dealt with.
 */
import { stringify } from 'yaml';
import { isContainer } from '../common/data.js';
import { groupBy } from '../common/words.js';
import { describePath, type Path, type Problem } from '../definition/problems.js';
import type { Conversion } from './conversion.js';
import { pruned } from './render.js';
import type { Settings } from './settings.js';

/** These keys of a pipeline change no rows, so no job need fail without them. */
const HARMLESS = ['description', 'owner', 'runAt', 'notify'];

/** A column, a step or an option under `read` lies this deep. It is removed whole, since a part of it would mean something else. */
const MAX_DEPTH = 4;

function childOf(value: unknown, key: string | number): unknown {
  return isContainer(value) ? value[key] : undefined;
}

/** Finds the deepest key of the definition that a problem's message starts with. A key may itself hold dots. */
function pathOf(value: unknown, message: string, above: Path = []): Path {
  if (!isContainer(value)) return above;
  const paths = Object.keys(value)
    .filter((key) => pruned(value[key]) !== undefined)
    .map((key) => [...above, Array.isArray(value) ? Number(key) : key])
    .filter((path) => [':', '.', '['].some((next) => message.startsWith(describePath(path) + next)));
  const found = paths.sort((a, b) => describePath(b).length - describePath(a).length)[0];
  return found ? pathOf(childOf(value, found.at(-1) as string | number), message, found) : above;
}

/** The repairs of one definition. Removing a key may make another invalid, so it takes rounds. */
export class Repairs {
  /** The jobs that have been given a filter that fails, by their paths. */
  private readonly blockers = new Set<string>();
  /** Each job as it was converted, in case none of it can stay. */
  private readonly originals = new Map<string, string>();

  constructor(
    private readonly conversion: Conversion,
    /** Stands for the imported file in the notes. */
    private readonly place: Settings,
  ) {}

  /** Repairs one problem of each table, sink or other entry, since its others may follow from that. Returns whether anything changed. */
  apply(problems: readonly Problem[]): boolean {
    const located = problems.map((problem) => ({ problem, path: pathOf(this.conversion.definition, problem.message) }));
    const firsts = groupBy(
      located.filter(({ path }) => path.length > 0),
      ({ path }) => describePath(path.slice(0, 2)),
    );
    // A list is shortened from its end, so that the other paths still hold.
    for (const [{ problem, path }] of firsts.toReversed()) this.repair(path, `${problem.message} ${problem.hint}`);
    return firsts.length > 0;
  }

  private repair(path: Path, complaint: string): void {
    const [section, name, key] = path;
    if (section !== 'tables' && section !== 'sinks')
      return this.removeShared(path.slice(0, section === 'notify' ? 2 : MAX_DEPTH), complaint);
    const job = String(name);
    const id = `${section}.${job}`;
    if (!this.originals.has(id)) this.originals.set(id, this.quote([section, job]));
    // A query or a table to send cannot simply go, and nor can the filters that make the job fail.
    const isOptional =
      key !== undefined &&
      !['sql', 'table', 'type', 'path'].includes(String(key)) &&
      !(key === 'filters' && this.blockers.has(id));
    if (isOptional) this.block(section, job, this.remove(path.slice(0, MAX_DEPTH), complaint));
    else this.replace(section, job, complaint);
  }

  /** Removes a key of the pipeline, or of a source or model that jobs share. */
  private removeShared(path: Path, complaint: string): void {
    const { definition } = this.conversion;
    const [section, name] = path;
    const blocker = this.remove(path, complaint);
    if (HARMLESS.includes(String(section))) return;
    const users = Object.entries(definition.tables).filter(([, table]) => {
      if (section === 'sources') return table.source === name;
      return section !== 'models' || table.model === name;
    });
    for (const [table] of users) this.block('tables', table, blocker);
  }

  private quote(path: Path): string {
    return stringify(
      { [String(path.at(-1))]: pruned(path.reduce(childOf, this.conversion.definition)) },
      { lineWidth: 0 },
    );
  }

  /** Removes a key and lists it, and returns a filter that fails. */
  private remove(path: Path, complaint: string): string {
    const message = `This key of the result was left out, since Headrace refuses it. ${complaint}`;
    const sql = this.conversion.unfinished(this.place.at(describePath(path)), message, this.quote(path));
    const [parent, key] = [
      path.slice(0, -1).reduce(childOf, this.conversion.definition),
      path.at(-1) as string | number,
    ];
    if (Array.isArray(parent)) parent.splice(Number(key), 1);
    else if (isContainer(parent)) Reflect.deleteProperty(parent, key);
    return `${sql} is null`;
  }

  private block(section: 'tables' | 'sinks', name: string, blocker: string): void {
    const job = this.conversion.definition[section][name];
    if (job) job.filters = [...(job.filters ?? []), blocker];
    this.blockers.add(`${section}.${name}`);
  }

  /** Puts a job that only fails in the place of one that cannot be kept. */
  private replace(section: 'tables' | 'sinks', name: string, complaint: string): void {
    const { conversion } = this;
    const { tables, sinks } = conversion.definition;
    const id = `${section}.${name}`;
    const message = `Write ${name} anew, since Headrace refuses it as it was converted. ${complaint}`;
    const { sql } = conversion.unfinishedStep(this.place.at(id), message, this.originals.get(id));
    if (section === 'tables') {
      tables[name] = { dated: tables[name]?.dated, sql };
      return;
    }
    // A sink that only fails would still need a table to send, which may be the very thing that was refused.
    Reflect.deleteProperty(sinks, name);
    tables[name] = { dated: false, sql };
  }
}
