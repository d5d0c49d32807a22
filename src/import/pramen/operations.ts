/** Each table of an operation becomes a job. */
import type { TableDefinition } from '../../definition/schema/table.js';
import type { Settings } from '../settings.js';
import { dateExpression, inputsOf, isIncremental, shapingOf, timingOf, type Timing } from './job.js';
import { joinedItems } from './lists.js';
import type { Workflow } from './metastore.js';
import { sinkOf } from './sinks.js';
import { loadOf } from './sources.js';

const TYPES = {
  ...{ ingestion: 'ingestion', sourcing: 'ingestion', sink: 'sink', transfer: 'transfer' },
  ...{ transformation: 'scala', transformer: 'scala', python_transformation: 'python', python_transformer: 'python' },
} as const;

/** Converts one job, once every table has its name. */
type Pending = () => Promise<void>;

function withoutUndefined<T extends object>(value: T): Partial<T> {
  return Object.fromEntries(Object.entries(value).filter(([, item]) => item !== undefined)) as Partial<T>;
}

/** Returns the keys that add a column with the time of loading, if the operation names one. */
function loadTimeColumn(name: string | undefined, rows: TableDefinition): TableDefinition {
  if (name === undefined) return {};
  if (rows.files) return { columns: { ...rows.columns, [name]: { type: 'timestamptz', audit: 'loadedAt' } } };
  return { transformations: { [name]: 'now()', ...rows.transformations } };
}

class Operation {
  private readonly description?: string;

  constructor(
    private readonly workflow: Workflow,
    private readonly settings: Settings,
  ) {
    this.description = settings.at('name').text();
  }

  jobs(): Pending[] {
    const { workflow, settings } = this;
    const place = settings.at('type').over(workflow.pramen.at('default.operation.type'));
    const type = place.oneOf(TYPES);
    if (type === undefined) {
      const step = workflow.conversion.unfinishedStep(
        settings,
        'This type of operation is not known. Write the job anew.',
      );
      workflow.conversion.addTable(this.description ?? 'operation', step);
      return [];
    }
    if (type === 'scala' || type === 'python') {
      const name = workflow.nameOutput(settings.at('output.table'));
      return [() => this.transformation(name, type)];
    }
    return joinedItems(settings.at('tables')).map((entry) => {
      if (type === 'sink') return () => this.sink(entry);
      if (type === 'transfer') return () => this.transfer(entry);
      const name = workflow.nameOutput(entry.at('output.metastore.table'));
      return () => this.ingestion(name, entry);
    });
  }

  /** The operation's calendar goes over the table's. */
  private add(name: string, output: Settings, timing: Timing, rows: TableDefinition): void {
    const { description, storage, transient, ...calendar } = this.workflow.table(
      output.text() ?? '',
      name,
      timing.start !== undefined,
    );
    this.workflow.conversion.definition.tables[name] = {
      description: [this.description, description].filter(Boolean).join(': ') || undefined,
      ...calendar,
      ...withoutUndefined(timing),
      ...rows,
      ...loadTimeColumn(this.settings.at('processing.timestamp.column').text(), rows),
      transient,
      storage,
    };
  }

  private async ingestion(name: string, entry: Settings): Promise<void> {
    const { workflow, settings } = this;
    const rows = {
      ...loadOf(workflow, settings, entry, isIncremental(settings)),
      ...(await shapingOf(workflow, entry, settings)),
    };
    this.add(name, entry.at('output.metastore.table'), timingOf(workflow, settings, entry), rows);
  }

  private async transformation(name: string, language: 'scala' | 'python'): Promise<void> {
    const { workflow, settings } = this;
    const { conversion } = workflow;
    const place = settings.at('python.class', 'class');
    const inputs = inputsOf(workflow, settings, name);
    const copied = settings.at('option.input.table', 'option.table');
    let code: TableDefinition;
    if (/^za\.co\.absa\.pramen\..*\.IdentityTransformer$/.test(place.text() ?? '') && copied.exists) {
      const table = workflow.input(copied);
      const input = inputs[table];
      const column = conversion.definition.storage?.dateColumn;
      code = { sql: `select * from ${table}${(input?.from ?? input?.to) ? ` where ${column} = @infoDate` : ''}` };
    } else {
      const message = `Port ${place.text() ?? 'the transformer'} to run(context), or to SQL. It sees only the windows under inputs.`;
      const path = conversion.unfinishedModule(place, message, name, 'run', language === 'python' ? 'py' : 'ts');
      const options = conversion.options(settings.at('option').leaves(), name);
      code = language === 'python' ? { python: path, options } : { typescript: path, options };
    }
    this.noteIncremental('A date is built anew from all of its rows whenever they change.');
    const listed = Object.values(inputs).every((input) => input === null) ? Object.keys(inputs) : inputs;
    const rows = { inputs: listed, ...code, ...(await shapingOf(workflow, settings)) };
    this.add(name, settings.at('output.table'), timingOf(workflow, settings, settings), rows);
  }

  private async sink(entry: Settings): Promise<void> {
    const { workflow, settings } = this;
    const table = workflow.input(entry.at('input.metastore.table', 'metastore.table'));
    const [from, to] = ['from', 'to'].map(
      (end) => dateExpression(entry.at(`date.${end}`))?.replace(/^@(infoDate|date)$/, '') || undefined,
    );
    settings.noteEach('review', {
      dependencies: 'A sink waits only for its own table. To wait for others, send a table that has them as inputs.',
    });
    await this.send(entry, table, {
      ...timingOf(workflow, settings, entry),
      from,
      to,
      require: (from ?? to) ? 'any' : undefined,
    });
  }

  private async transfer(entry: Settings): Promise<void> {
    const { workflow, settings } = this;
    const label =
      entry.at('job.metastore.table').text() ??
      entry.at('input.db.table', 'input.table').text() ??
      this.description ??
      'transfer';
    const load = loadOf(workflow, settings, entry, isIncremental(settings));
    // A position, and the dates within files, are kept with the rows.
    const stored = load.offset ?? load.topic ?? (load.files && load.dateColumn);
    const table = workflow.conversion.addTable(label.replace(/->.*/, '').replace(/^\w+\./, ''), {
      ...timingOf(workflow, settings, entry),
      ...load,
      transient: stored ? undefined : true,
    });
    await this.send(entry, table, {});
  }

  private async send(
    entry: Settings,
    table: string,
    window: Timing & { from?: string; to?: string; require?: 'any' },
  ): Promise<void> {
    const { workflow, settings } = this;
    const sink = sinkOf(workflow, settings, entry, table);
    const shaping = await shapingOf(workflow, entry, settings);
    this.noteIncremental('A date is sent again in full whenever its rows change.');
    const label =
      entry.at('job.metastore.table').text() ?? `${table.replace(/.*\./, '')}_to_${settings.at('sink').text()}`;
    workflow.conversion.definition.sinks[workflow.conversion.jobName(label.replace('->', '_to_'))] = {
      ...{ description: this.description, ...sink, ...window, ...shaping },
      filters: [...(sink.filters ?? []), ...(shaping.filters ?? [])],
    };
  }

  private noteIncremental(message: string): void {
    if (isIncremental(this.settings)) this.settings.at('schedule.type').note('review', message);
  }
}

/**
 * Converts every operation that is not disabled. All tables are named first, since operations may come in any order.
 */
export async function convertOperations(workflow: Workflow): Promise<void> {
  const pending = joinedItems(workflow.pramen.at('operations')).flatMap((settings) => {
    if (!settings.at('disabled').flag()) return new Operation(workflow, settings).jobs();
    settings.note('review', 'It is disabled, and was left out. To convert it, enable it and import again.');
    return [];
  });
  for (const convert of pending) await convert();
}
