/** What the player needs to know of a definition. It reads the plain data, and borrows nothing from the product. */
import type { Changes, Definition, Job, Settings } from './history.js';

/** Tables and sinks, by name. */
export function jobsOf({ tables, sinks }: Definition): Record<string, Job> {
  return { ...tables, ...sinks };
}

/** The name of the job that builds a table or an output. */
export function ownerOf({ tables }: Definition, name: string): string {
  return Object.keys(tables).find((table) => tables[table]?.outputs?.[name]) ?? name;
}

/** The job itself, and all that it reads at any remove. A job reads the tables whose names occur in its settings. */
export function lineageOf(definition: Definition, name: string, found = new Set<string>()): Set<string> {
  const jobs = jobsOf(definition);
  const owner = ownerOf(definition, name);
  if (found.has(owner) || !jobs[owner]) return found;
  found.add(owner);
  for (const word of JSON.stringify(jobs[owner]).match(/\w+/g) ?? []) lineageOf(definition, word, found);
  return found;
}

/** Whether a table takes its rows in as changes. */
export function accumulates({ write, inputs = {} }: Job): boolean {
  return write !== undefined || Object.values(inputs).some(({ incremental }) => incremental);
}

/** The table whose pattern begins as this file's name does. */
export function loaderOf({ tables }: Definition, file: string): string | undefined {
  return Object.keys(tables).find((name) => tables[name]?.files?.[0] === file[0]);
}

function withKeys<T extends Settings>(settings: T | undefined, keys: Settings): T {
  return Object.fromEntries(Object.entries({ ...settings, ...keys }).filter(([, value]) => value !== null)) as T;
}

export function edited(definition: Definition, changes: Changes): Definition {
  const next = structuredClone(definition);
  for (const [name, keys] of Object.entries(changes)) {
    const jobs = next.sinks?.[name] ? next.sinks : next.tables;
    jobs[name] = withKeys(jobs[name], keys);
  }
  return next;
}

export function newName(job: string): string {
  return `new_${job}`;
}

/** The definition as it is written once these jobs have been renamed. */
export function withNewNames(definition: Definition, renamed: ReadonlySet<string>): Definition {
  const text = JSON.stringify(definition).replace(/\w+/g, (word) => (renamed.has(word) ? newName(word) : word));
  const changes = Object.fromEntries([...renamed].map((job) => [newName(job), { renamedFrom: job }]));
  return edited(JSON.parse(text) as Definition, changes);
}

/** The definition without the keys that say only how rows are kept, none of which may change a value. */
export function plainlyStored(definition: Definition): Definition {
  const keys = { archive: null, retain: null, transient: null, storage: null };
  return edited(definition, Object.fromEntries(Object.keys(definition.tables).map((name) => [name, keys])));
}
