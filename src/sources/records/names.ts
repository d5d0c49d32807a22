/** How a file's names are told apart, and matched to a table's. The order in which a file has them never matters. */
import { groupBy } from '../../common/words.js';
import { sameName } from '../../model/column-type.js';

export interface Named {
  readonly name: string;
  /** The name as the file has it, if that is another. */
  readonly written?: string;
}

/** `Order ID`, `order_id` and `orderId` are one column. */
export function looseName(name: string): string {
  return name
    .normalize('NFC')
    .toLowerCase()
    .replace(/[\s_.-]/g, '');
}

/** Gives a name a number if it is among `taken`, which are in lower case, and adds it to those. */
export function uniqueName(base: string, taken: Set<string>): string {
  let name = base;
  for (let n = 2; taken.has(name.toLowerCase()); n++) name = `${base}_${n}`;
  taken.add(name.toLowerCase());
  return name;
}

/**
 * SQL does not tell `p` from `P`, so one of them gets a number: the one with the first capital, wherever it stands.
 * Only names that are exactly the same are numbered by position.
 */
export function distinctNames(names: readonly string[]): Named[] {
  const groups = groupBy(names.entries(), ([, name]) => name.toLowerCase());
  const waiting = new Map(
    groups.map((group) => [group[0][1].toLowerCase(), group.sort(([, a], [, b]) => Number(a < b) - Number(a > b))]),
  );
  const [taken, spellings] = [new Set<string>(), new Set<string>()];
  const named = new Array<Named>(names.length);
  for (const turn of names) {
    const [at, written] = waiting.get(turn.toLowerCase())?.shift() as [number, string];
    const name = uniqueName(written, taken);
    named[at] = name === written || spellings.has(written) ? { name } : { name, written };
    spellings.add(written);
  }
  return named;
}

/** The name that a numbered one was made from, if the table has another that differs from that only in case. */
function unnumbered(name: string, names: readonly string[]): string | undefined {
  const stem = /^(.+)_\d+$/s.exec(name)?.[1];
  return stem !== undefined && names.some((other) => other !== stem && sameName(other, stem)) ? stem : undefined;
}

/** One way to compare names: a key for each of the table's, and one for each of the file's. */
export interface Comparison {
  readonly ofTable: (name: string, all: readonly string[]) => string | undefined;
  readonly ofFile: (named: Named) => string;
}

const asWritten = ({ name, written = name }: Named): string => written;

/** Compares what `key` makes of both names. */
export function comparingBy(key: (name: string) => string): Comparison {
  return { ofTable: key, ofFile: ({ name }) => key(name) };
}

/** The comparisons that respect case. */
export const EXACTLY: readonly Comparison[] = [
  { ofTable: (name) => name, ofFile: asWritten },
  { ofTable: unnumbered, ofFile: asWritten },
];

export const LOOSELY: readonly Comparison[] = [
  ...EXACTLY,
  comparingBy((name) => name.toLowerCase()),
  comparingBy(looseName),
];

/** For each of the table's names, the position of its column in the file. The strictest comparison comes first. */
export function positions(
  file: readonly Named[],
  names: readonly string[],
  comparisons = LOOSELY,
): Map<string, number> {
  const found = new Map<string, number>();
  const free = new Map(file.entries());
  for (const { ofTable, ofFile } of comparisons) {
    // Of several that compare alike, the greatest name is taken.
    const candidates = [...free].sort(([, a], [, b]) => (a.name < b.name ? -1 : 1));
    const byKey = new Map(candidates.map(([at, named]) => [ofFile(named), at]));
    for (const name of names) {
      const key = found.has(name) ? undefined : ofTable(name, names);
      const at = key === undefined ? undefined : byKey.get(key);
      if (at !== undefined && free.delete(at)) found.set(name, at);
    }
  }
  return found;
}

/** A file's names, with the table's in the place of those that match one. They all differ in more than case. */
export function renamedLike(
  file: readonly Named[],
  names: readonly string[],
  comparisons: readonly Comparison[],
): string[] {
  const matched = new Map([...positions(file, names, comparisons)].map(([name, at]) => [at, name]));
  const taken = new Set([...matched.values()].map((name) => name.toLowerCase()));
  return file.map(({ name }, at) => matched.get(at) ?? uniqueName(name, taken));
}
