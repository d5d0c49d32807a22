/** Cuts a table loose from the real world: from its calendar's ends, its own storage, and the tables that are given. */
import type { JobId, Table } from '../model/pipeline.js';
import { partitionKeyFor } from './dates.js';
import type { Scenario } from './scenario.js';

/**
 * The table begins and ends with the test's dates, so that windows are clipped to those. `earlier` are the tables
 * that it reads, as they are in the test.
 */
export function isolate(table: Table, scenario: Scenario, earlier: ReadonlyMap<JobId, Table>): Table {
  const { span, fixtures } = scenario;
  const inputs = table.inputs.map((input) => {
    const read = earlier.get(input.table);
    return input.transient ? { ...input, transient: read?.transient ? read : undefined } : input;
  });
  return {
    ...table,
    ...(table.dated && { start: partitionKeyFor(table, span.from), end: span.to, overdueAfterDays: undefined }),
    retries: 0,
    inputs,
    storage: { ...table.storage, format: 'parquet', location: undefined, tags: undefined },
    outputs: table.outputs?.filter(({ id }) => !fixtures.has(id)).map((output) => isolate(output, scenario, earlier)),
  };
}
