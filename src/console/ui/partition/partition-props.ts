import type { GridRow, PartitionView } from '../../api.js';

/** What the page of a partition gives to each of its tabs. */
export interface PartitionProps {
  row: GridRow;
  date: string | undefined;
  view: PartitionView;
}
