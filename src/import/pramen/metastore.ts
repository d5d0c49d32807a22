/** What a workflow's operations refer to by name: the tables of its metastore, its sources and its sinks. */
import type { TableDefinition } from '../../definition/schema/table.js';
import type { Conversion } from '../conversion.js';
import type { Settings } from '../settings.js';
import { joinedItems } from './lists.js';

/** A source or a sink, with what one table overrides. */
export interface Channel {
  readonly name: string;
  /** Where the operation names it. */
  readonly place: Settings;
  readonly settings: Settings;
  /** Its class, if that is one of Pramen's own. */
  readonly kind?: string;
}

type List = 'metastore.tables' | 'sources' | 'sinks';

const FORMATS = {
  parquet: 'parquet',
  raw: 'raw',
  delta: 'delta',
  transient: 'transient',
  transient_eager: 'transient',
} as const;

/** Reads the first information date of a workflow or a table. */
export function startOf(settings: Settings): string | undefined {
  const place = settings.at('information.date.start');
  const start = place.text();
  if (start !== undefined)
    place.note(
      'review',
      'It became start, from which a database is loaded. Adopt what is there before the first run, or move it.',
    );
  return start;
}

/** Resolves the names in one workflow, and remembers which of its tables, sources and sinks are used. */
export class Workflow {
  /** The tables that operations make, by their names in the metastore. */
  private readonly outputs = new Map<string, string>();
  private readonly used = new Set<string>();
  private readonly shared = new Map<string, unknown>();

  constructor(
    readonly conversion: Conversion,
    readonly pramen: Settings,
  ) {}

  /** What several tables have in common is made for the first. */
  once<T>(key: string, make: () => T): T {
    if (!this.shared.has(key)) this.shared.set(key, make());
    return this.shared.get(key) as T;
  }

  /** Finds an operation's source or sink, with the overrides of one of its tables. */
  channel(role: 'source' | 'sink', operation: Settings, table: Settings): Channel {
    const place = operation.at(role);
    const name = place.text() ?? role;
    const settings = table.at(role).over(this.find(`${role}s`, name));
    const kind = /^za\.co\.absa\.pramen\..*\.(\w+)$/.exec(settings.at('factory.class').text() ?? '')?.[1];
    return { name, place, settings, kind };
  }

  /** Names the table that an operation writes. All must be named before any is read. */
  nameOutput(place: Settings): string {
    const written = place.text() ?? 'table';
    const name = this.conversion.jobName(written);
    if (this.outputs.has(written))
      place.note('review', `A table has one job, so this one makes ${name}. Readers of ${written} must read both.`);
    else this.outputs.set(written, name);
    return name;
  }

  /** The name under which a table of the metastore is read. */
  input(place: Settings): string {
    const written = place.text() ?? 'table';
    const own = this.outputs.get(written);
    if (own !== undefined) return own;
    const name = this.conversion.addExternal('other_pipeline', written, true);
    place.note('review', `No operation here makes it. In ${name}, name the pipeline that does.`);
    return name;
  }

  /** What the metastore says of the table that is called `name` here. */
  table(written: string, name: string, hasStart: boolean): TableDefinition {
    const table = this.find('metastore.tables', written);
    const format = table.at('format').oneOf(FORMATS) ?? 'parquet';
    const path = table.at('path');
    if (path.exists && !this.conversion.holdsPassword(String(path.value))) {
      const adopt = `To keep the dates that are built: headrace adopt ${name} ${String(path.value).replace(/^s3[an]:/, 's3:')}`;
      path.note(
        'review',
        `The table is kept in the lake. ${format === 'parquet' ? adopt : 'Only Parquet folders can be adopted.'}`,
      );
    }
    table.noteEach('unneeded', {
      'records.per.partition number.of.partitions': 'A partition is one file, unless storage.fileSize splits it.',
      hive: 'Deployed, every table is published to Glue.',
      'cache.policy': 'A transient table is computed for each reader.',
    });
    if (hasStart)
      table.noteEach('review', { 'information.date.start': 'The initial sourcing date became start in its place.' });
    table.at('save.mode').oneOf({ overwrite: true });
    if (format === 'transient')
      table.noteEach('unneeded', {
        'information.date.column information.date.format': 'A transient table is not stored.',
      });
    const storage = {
      format: format === 'delta' ? format : undefined,
      dateColumn: table.at('information.date.column').text(),
      dateFormat:
        table
          .at('information.date.format')
          .text()
          ?.replace(/^yyyy-MM-dd$/, '') || undefined,
    };
    return {
      description: table.at('description').text(),
      start: hasStart ? undefined : startOf(table),
      trackDays: table.at('track.days').integer(),
      backfillDays: table.at('backfill.days').integer(),
      ...(format === 'transient' ? { transient: true } : { storage }),
    };
  }

  /** Lists the tables, sources and sinks that no operation uses. */
  finish(): void {
    for (const list of ['metastore.tables', 'sources', 'sinks'] as const) {
      const message = `No operation of ${this.conversion.name} ${list === 'metastore.tables' ? 'writes' : 'uses'} it.`;
      for (const item of joinedItems(this.pramen.at(list)))
        if (!this.used.has(item.key)) item.note('unneeded', message);
    }
  }

  /** Finds an item by its name. If there is none, this returns an empty place within the list. */
  private find(list: List, name: string): Settings {
    const items = joinedItems(this.pramen.at(list));
    const found = items.find((item) => String(item.at('name').value).toLowerCase() === name.toLowerCase());
    if (!found) return this.pramen.at(list).at(`(${name})`);
    found.at('name').take();
    this.used.add(found.key);
    return found;
  }
}
