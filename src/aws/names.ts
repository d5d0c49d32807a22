/** Names that the stack and the running code must agree on. */

/** Marks the stack outputs that describe a pipeline. */
export const OUTPUT_DESCRIPTION = 'Read by headrace --env.';

/** The event by which a pipeline wakes those that read its tables. */
export const CHANGE_EVENT = { source: 'headrace', type: 'Tables changed' } as const;

export const METRICS = {
  namespace: 'Headrace',
  built: 'TasksBuilt',
  failed: 'TasksFailed',
  rows: 'RowsWritten',
  setAside: 'RowsSetAside',
  untold: 'ReportsUndelivered',
} as const;
