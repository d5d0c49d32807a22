/** Edit distance in which swapping two neighbours is one edit. */
function distance(a: string, b: string): number {
  const rows = [Array.from({ length: b.length + 1 }, (_, j) => j)];
  const at = (i: number, j: number): number => rows[i]?.[j] ?? Infinity;
  for (let i = 1; i <= a.length; i++) {
    const row = [i];
    rows.push(row);
    for (let j = 1; j <= b.length; j++) {
      const swap = a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1] ? at(i - 2, j - 2) + 1 : Infinity;
      row.push(Math.min(at(i - 1, j) + 1, at(i, j - 1) + 1, at(i - 1, j - 1) + Number(a[i - 1] !== b[j - 1]), swap));
    }
  }
  return at(a.length, b.length);
}

/** The known word that a mistyped one most likely means, if any is near enough. Case and separators do not count. */
export function nearest(word: string, known: Iterable<string>): string | undefined {
  const plain = (text: string): string => text.slice(0, 100).toLowerCase().replace(/[._-]/g, '');
  let best: string | undefined;
  let least = Math.max(1, Math.floor(word.length / 3)) + 1;
  for (const candidate of known) {
    const edits = distance(plain(word), plain(candidate));
    if (edits < least) [best, least] = [candidate, edits];
  }
  return best;
}

/** A hint for a name that is not known: the nearest one, or else all of them. */
export function suggest(word: string, known: Iterable<string>): string {
  const names = [...known];
  const best = nearest(word, names);
  if (best !== undefined) return `Did you mean "${best}"?`;
  return names.length > 0 ? `Use one of: ${abridge(names, 40)}.` : 'None is defined.';
}

/** Lists the first few items for a message, and says how many more there are. */
export function abridge(items: readonly string[], most = 5): string {
  const more = items.length > most ? ` and ${items.length - most} more` : '';
  return items.slice(0, most).join(', ') + more;
}

/** A number with its noun, such as `1 row` or `1,200 rows`. */
export function count(n: number, noun: string): string {
  // This avoids toLocaleString, which takes tens of milliseconds to load its data.
  return `${String(n).replace(/\B(?=(\d{3})+$)/g, ',')} ${noun}${n === 1 ? '' : 's'}`;
}

/** Groups items by a key, in the order in which the keys first appear. */
export function groupBy<T>(items: Iterable<T>, keyOf: (item: T) => string): [T, ...T[]][] {
  const groups = new Map<string, [T, ...T[]]>();
  for (const item of items) {
    const key = keyOf(item);
    if (groups.get(key)?.push(item) === undefined) groups.set(key, [item]);
  }
  return [...groups.values()];
}

/** Spells out control characters. File names and values are other people's text, which must not drive a terminal. */
export function printable(text: string): string {
  return text.replace(/[^\P{Cc}\n\t]/gu, (character) => `\\x${character.charCodeAt(0).toString(16).padStart(2, '0')}`);
}
