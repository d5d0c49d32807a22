/** Works out which columns each job may name, and so which of a table's columns its readers depend on. */
import { isContainer } from '../../common/data.js';
import { allMentions, wordsOf, type Mentions } from '../../model/mentions.js';
import { sourceOf, type Job, type JobId, type Table } from '../../model/pipeline.js';

function textsIn(value: unknown): string[] {
  if (typeof value === 'string') return [value];
  return isContainer(value) ? Object.values(value).flatMap(textsIn) : [];
}

type Computing = Pick<Table, 'steps' | 'after' | 'inputs' | 'shaping' | 'contract' | 'write' | 'columns'>;

/** The columns that a table, or one of its further outputs, may name. */
export function mentionsOf(tables: readonly Computing[]): Mentions {
  const steps = tables.flatMap((table) => [
    ...table.steps,
    ...table.after,
    ...table.inputs.flatMap((input) => input.steps ?? []),
  ]);
  const hashesAll = tables.some(({ contract }) => contract?.rowHash && !contract.rowHash.columns);
  if (hashesAll || steps.some(({ kind }) => kind !== 'sql')) return 'all';
  const settings = tables.map(({ inputs, shaping, contract, write, columns }) => [
    inputs.map((input) => [input.shaping, input.model]),
    [shaping, contract?.rules, contract?.protections, contract?.rowHash, write, columns],
  ]);
  const text = textsIn([steps, settings]).join(' ');
  return /\bcolumns\s*\(/i.test(text) ? 'all' : [...new Set(wordsOf(text))];
}

/** Whether a reader is rebuilt on just those dates on which the table is, so that it never reads an outdated one. */
function keepsInStep(reader: Job, table: Table): boolean {
  const [input, other] = reader.inputs;
  const readsOwnDate = reader.dated && input?.from === '@infoDate' && input.to === '@infoDate' && !input.latest;
  const hasOtherCauses = other !== undefined || sourceOf(reader) !== undefined;
  return readsOwnDate && !hasOtherCauses && reader.onChange === 'tracked' && reader.trackDays <= table.trackDays;
}

/** What the readers of each table may name on dates that its changes do not reach. `jobs` are in reading order. */
export function demandsOf(jobs: readonly Job[]): Map<JobId, Mentions> {
  const demands = new Map<JobId, Mentions>();
  for (const table of jobs.toReversed().filter((job) => job.kind === 'table')) {
    const readers = jobs.filter((job) => job !== table && job.inputs.some((input) => input.table === table.id));
    const demanded = readers.flatMap((reader): Mentions[] => {
      const further = demands.get(reader.id);
      if (!further && keepsInStep(reader, table)) return [];
      const own = reader.kind === 'table' ? reader.mentions : wordsOf(textsIn(reader.shaping).join(' '));
      // A reader may pass columns on without naming them.
      return [own, further ?? []];
    });
    if (demanded.length > 0) demands.set(table.id, allMentions(demanded));
  }
  return demands;
}
