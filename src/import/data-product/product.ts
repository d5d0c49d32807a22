/** A data product becomes a pipeline of whole tables, since each of its runs replaces everything. */
import { existsSync } from 'node:fs';
import { dirname, join, posix } from 'node:path';
import type { TableDefinition } from '../../definition/schema/table.js';
import { toName, type Conversion } from '../conversion.js';
import { fileTable } from '../file-table.js';
import type { Settings } from '../settings.js';
import { SPARK_FORMATS, sparkRead } from '../spark-read.js';
import { parseYaml } from '../yaml-input.js';
import { Models } from './models.js';

/** A task's input: a table that is to be loaded, or one that is there. */
interface Input {
  readonly id: string;
  readonly load?: TableDefinition;
  readonly table?: string;
}

class Product {
  /** The table of each model that a task writes. */
  private readonly tables = new Map<string, string>();

  constructor(
    private readonly conversion: Conversion,
    private readonly models: Models,
    private readonly folder: string,
  ) {}

  convert(tasks: readonly Settings[]): void {
    for (const task of tasks) {
      task.noteEach('unneeded', { engine: 'Jobs run on DuckDB, in Lambda unless runOn says otherwise.' });
      const inputs = task
        .at('inputs')
        .items()
        .map((input) => this.input(input));
      const outputs = task
        .at('outputs')
        .items()
        .flatMap((output) => this.output(output));
      const module = task.at('logic.module');
      if ((module.text() ?? 'builtin.ingest') === 'builtin.ingest') this.ingest(task, inputs, outputs);
      else this.logic(task, inputs, outputs);
      if (task.at('id').unread().length > 0) task.at('id').note('unneeded', 'A job has the name of its table.');
    }
  }

  private input(place: Settings): Input {
    const { conversion } = this;
    const [model, file, table] = ['model', 'file', 'table'].map((key) => place.at(key).text());
    if (file !== undefined) {
      const options = place.at('options');
      const format = options.at('type').oneOf(SPARK_FORMATS) ?? 'parquet';
      options.noteEach('unneeded', { infer_schema: 'Columns that are not declared are always inferred.' });
      const {
        source,
        files,
        format: found,
      } = fileTable(conversion, {
        place: place.at('file'),
        path: file,
        from: this.folder,
        format,
      });
      const read = sparkRead(format, options);
      const load = {
        source,
        files,
        read: { ...read, format: found, header: read.header && undefined },
        onRemoved: files.includes('*') ? ('delete' as const) : undefined,
      };
      return { id: toName(model ?? posix.basename(file).replace(/\..*/, '')), load };
    }
    if (table !== undefined) {
      const glueConnection = place.at('connection').text() ?? '';
      place.at('connection').note('review', "It is taken to lead to PostgreSQL. For MySQL, change the source's type.");
      const source = conversion.addSource(glueConnection, { type: 'postgres', glueConnection });
      return { id: toName(model ?? table.replace(/.*\./, '')), load: { source, table } };
    }
    const [name = '', product = conversion.name] = (model ?? '').split('.').reverse();
    const id = toName(name);
    const own = toName(product) === conversion.name;
    if (own && this.tables.has(id)) return { id, table: this.tables.get(id) };
    const external = conversion.addExternal(own ? 'other_product' : product, name, false);
    if (own) place.at('model').note('review', `No earlier task makes it. In ${external}, name the product that does.`);
    return { id, table: external };
  }

  private output(place: Settings): string[] {
    place.noteEach('review', { 'connection table': 'To write the table to a database, add a sink.' });
    const model = place.at('model').text();
    if (model === undefined) return [];
    const id = toName(model.replace(/.*\./, ''));
    if (!this.models.has(id))
      place.at('model').note('review', 'model.yml lacks this model, so its table has no contract.');
    return [id];
  }

  private add(id: string, table: TableDefinition): string {
    const name = this.conversion.addTable(id, { dated: false, ...table });
    this.tables.set(id, name);
    return name;
  }

  private ingest(task: Settings, inputs: readonly Input[], outputs: readonly string[]): void {
    const withLoadTime = task.at('logic.parameters.create_timestamp').flag();
    const paired = inputs.length === 1 && outputs.length === 1;
    for (const { id, load, table } of inputs) {
      const name = paired ? (outputs[0] as string) : id;
      const loadTime: TableDefinition = load?.files
        ? { columns: { ingest_date: { type: 'timestamptz', audit: 'loadedAt' } } }
        : { transformations: { ingest_date: 'now()' } };
      this.add(name, {
        ...(load ?? { sql: `select * from ${table}` }),
        ...(withLoadTime && loadTime),
        ...this.models.output(name),
      });
    }
    if (!paired && outputs.some((output) => !inputs.some(({ id }) => id === output)))
      task.at('outputs').note('review', 'An output that has no input of its name gets no table.');
  }

  private logic(task: Settings, inputs: readonly Input[], outputs: readonly string[]): void {
    const { conversion, models } = this;
    const listed = inputs.map(({ id: model, load, table }) => {
      const name = outputs.includes(model) ? `${model}_source` : model;
      // The processor stores no input, and one from a database may hold what the outputs protect.
      const transient = load?.table !== undefined || undefined;
      return table ?? conversion.addTable(name, { dated: false, ...load, transient });
    });
    const [first = toName(task.at('id').text() ?? 'task'), ...others] = outputs;
    if (outputs.length === 0)
      task.at('outputs').note('review', `The task declares none, so its table is ${first}, with no model.`);
    if (others.length > 0)
      task
        .at('outputs')
        .note('review', 'Every output is made from the one result of run(). Where they differ, give each its own sql.');
    const module = task.at('logic.module');
    const message = `Port execute() of ${module.text()} to run(context).`;
    const further = others.map((model) => [model, conversion.jobName(model)] as const);
    this.add(first, {
      inputs: listed,
      python: conversion.unfinishedModule(module, message, first, 'run', 'py'),
      options: conversion.options(task.at('logic.parameters').entries(), first),
      ...models.output(first),
      outputs: Object.fromEntries(
        further.map(([model, name]) => [
          name,
          models.has(model) ? models.output(model) : { sql: 'select * from previous' },
        ]),
      ),
    });
    for (const [model, name] of further) this.tables.set(model, name);
  }
}

/** The files beside a product that change how it runs. */
function noteNeighbouringFiles(conversion: Conversion, folder: string): void {
  const place = (name: string): Settings | undefined =>
    existsSync(join(folder, name)) ? conversion.open(undefined, join(folder, name)) : undefined;
  place('requirements.txt')?.note(
    'review',
    'Put the packages that the ported code needs in a requirements.txt beside the definition.',
  );
  place('config.ini')?.note('unneeded', "Spark's packages and settings do not apply.");
  const hooks = place('init_hook.py');
  const message = 'Port its pre-processors to eachInput and its post-processors to eachOutput, or remove this step.';
  if (hooks) conversion.definition.eachOutput = [conversion.unfinishedStep(hooks, message)];
}

/** Converts `product.yml`, with the models and the other files beside it. */
export async function convert(file: string, conversion: Conversion): Promise<boolean> {
  const folder = dirname(file);
  const open = (path: string): Settings => {
    const settings = conversion.open(existsSync(path) ? parseYaml(path).toJS() : undefined, path);
    settings.at('schema_version').oneOf({ '1.rc-1': true });
    return settings;
  };
  const product = open(file).at('product');
  const modelFile = [join(folder, 'model.yaml')].find(existsSync) ?? join(folder, 'model.yml');
  conversion.name = toName(product.at('id').text() ?? 'product');
  Object.assign(conversion.definition, {
    description: [product.at('name').text(), product.at('description').text()].filter(Boolean).join(': ') || undefined,
    owner: product.at('owner').text(),
    runAt: product.at('pipeline.schedule').text(),
  });
  product.noteEach('unneeded', {
    version: 'Each model has a version of its own, and a pipeline has none.',
    'engine defaults.engine': 'Jobs run on DuckDB, in Lambda unless runOn says otherwise.',
  });
  const models = new Models(conversion, open(modelFile).at('models'), product.at('defaults.storage'));
  new Product(conversion, models, folder).convert(product.at('pipeline.tasks').items());
  models.finish();
  noteNeighbouringFiles(conversion, folder);
  return true;
}
