import { isContainer } from '../../common/data.js';
import type { Settings } from '../settings.js';

/**
 * Returns the items of a list that may be written in pieces. So that several files can each add to one list, Pramen
 * joins all lists below a key: `pramen.sources.1 = [...]`, `pramen.metastore.tables.sales = [...]`.
 */
export function joinedItems(place: Settings): Settings[] {
  if (!isContainer(place.value) || Array.isArray(place.value)) return place.items();
  const pieces = place.entries();
  // An item has values of its own, such as its name, while a group of pieces has only lists and further groups.
  const isGroup =
    pieces.every(([, piece]) => !piece.exists || isContainer(piece.value)) &&
    pieces.some(([key, piece]) => /^\d+$/.test(key) || holdsList(piece));
  return isGroup ? pieces.flatMap(([, piece]) => joinedItems(piece)) : [place];
}

function holdsList(place: Settings): boolean {
  return Array.isArray(place.value) || place.entries().some(([, inner]) => holdsList(inner));
}
