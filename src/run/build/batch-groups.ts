/** The record of what each of a table's batches was made from. */
import { digest } from '../../common/digest.js';
import { groupBy } from '../../common/words.js';
import { fileSourceOf, type Table } from '../../model/pipeline.js';
import { isFromTable, lookupOf, lookupsOf, originOf } from '../../plan/inexact.js';
import type { Basis, BatchGroup, ChangeLog, Version } from '../../plan/state.js';

/** Stands for the batches of a version of format 1 whose labels it did not record. */
const UNRECORDED = '';

/** Whether the last change of a key is told by the order of the batches alone. */
export function followsBatchOrder({ write }: Table): boolean {
  return write?.mode === 'merge' && write.orderBy === undefined;
}

/** How a table's batches are made from these inputs. */
export function makingOf(table: Table, { inputs }: Basis): Pick<BatchGroup, 'from' | 'logic' | 'lookups'> {
  const lookups = lookupsOf(table).flatMap(({ table: id }) => (inputs[id] ? lookupOf(inputs[id]) : []));
  return { from: originOf(table), logic: table.logic, lookups };
}

/** Format 1 recorded only the last feed, so all batches are taken to have come from that. */
function format1Groups(table: Table, { basis, number }: Version, log: ChangeLog): BatchGroup[] {
  const making = {
    ...makingOf(table, basis),
    ...(basis.definition !== table.fingerprint && { logic: basis.definition }),
  };
  if (log.feed === 'builds') {
    const earlier = number > 1 && !fileSourceOf(table) ? [UNRECORDED] : [];
    if (basis.files.length === 0) return [{ ...making, from: 'inputs', labels: [...earlier, ...(log.open ?? [])] }];
    return basis.files.map(({ part, batch = UNRECORDED }) => ({
      ...making,
      from: 'source',
      part,
      labels: [...earlier, batch],
    }));
  }
  const windows = Object.entries(basis.inputs).filter(([, { latest, contents }]) => !latest && !contents.whole);
  const [from, read] = windows.find(([id]) => id === making.from) ?? windows[0] ?? [making.from, undefined];
  if (log.feed === 'dates') return [{ ...making, from, labels: Object.keys(read?.contents ?? {}) }];
  const undivided = windows.flatMap(([, { contents }]) => Object.values(contents) as string[]);
  return [{ ...making, from, labels: [], undivided, ...(followsBatchOrder(table) && { logic: UNRECORDED }) }];
}

/** The batches of the version that a build replaces. */
export function groupsOf(table: Table, version: Version | undefined): readonly BatchGroup[] {
  if (!version?.log) return [];
  return version.log.batches ?? format1Groups(table, version, version.log);
}

/** The groups that are left once some batches have been taken back. */
export function withoutBatches(groups: readonly BatchGroup[], retracted: ReadonlySet<string>): BatchGroup[] {
  return groups.flatMap((group) => {
    const labels = group.labels.filter((label) => !retracted.has(label));
    return labels.length > 0 || group.labels.length === 0 ? [{ ...group, labels }] : [];
  });
}

/** Joins the groups that were made alike, so that the record does not grow with every build. */
export function coalesced(table: Table, groups: readonly BatchGroup[]): BatchGroup[] {
  const { write } = table;
  const isIncrement = (group: BatchGroup): boolean => !isFromTable(group) && !fileSourceOf(table);
  const keyOf = (group: BatchGroup): string => {
    const { from, part, logic, lookups, undivided, labels } = group;
    // The newest undivided window is kept apart, since the next build takes back just that.
    return digest([
      from,
      part,
      logic,
      !isIncrement(group) && lookups,
      undivided && (group === groups.at(-1) ? labels : true),
    ]);
  };
  return groupBy(groups, keyOf).map((alike) => {
    const [first] = alike;
    const labels = [...new Set(alike.flatMap((group) => group.labels))].sort();
    const needsAllLabels = !isIncrement(first) || (write?.mode === 'merge' && write.snapshot);
    return {
      ...first,
      labels: needsAllLabels ? labels : labels.filter((_, i) => i === 0 || i === labels.length - 1),
      lookups: first.lookups.filter((one) => alike.every(({ lookups }) => lookups.includes(one))),
      undivided: first.undivided && [...new Set(alike.flatMap(({ undivided = [] }) => undivided))],
    };
  });
}
