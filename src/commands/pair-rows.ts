/** Tells a row that changed from one that went and another that came, where no key says which is which. */

export interface Pair<R> {
  readonly before?: R;
  readonly after?: R;
}

/**
 * Pairs rows that begin alike or agree in half of their cells, the closest first. Each row is given as one text for each
 * cell. It compares every row with every other, so it is for the few that are shown.
 */
export function pairRows<R>(before: readonly R[], after: readonly R[], cellsOf: (row: R) => string[]): Pair<R>[] {
  const [left, right] = [before.map(cellsOf), after.map(cellsOf)];
  const candidates = left.flatMap((a, i) =>
    right.flatMap((b, j) => {
      const equal = a.filter((cell, k) => cell === b[k]).length;
      // A key tends to come first, so rows that begin alike are the likelier pair.
      const prefix = a.findIndex((cell, k) => cell !== b[k]);
      const alone = left.length === 1 && right.length === 1;
      return alone || equal * 2 >= a.length || prefix > 0 ? [{ i, j, equal, prefix }] : [];
    }),
  );
  const partners = new Map<number, number>();
  const taken = new Set<number>();
  for (const { i, j } of candidates.sort((a, b) => b.equal - a.equal || b.prefix - a.prefix)) {
    if (partners.has(i) || taken.has(j)) continue;
    partners.set(i, j);
    taken.add(j);
  }
  return [
    ...before.map((row, i) => ({ before: row, after: after[partners.get(i) ?? -1] })),
    ...after.filter((_, j) => !taken.has(j)).map((row) => ({ after: row })),
  ];
}
