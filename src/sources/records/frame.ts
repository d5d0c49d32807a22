/** What surrounds the data in a file of lines: header, footer, control count, comments and other record types. */
import { count } from '../../common/words.js';
import { UserPattern } from '../../platform/user-pattern.js';
import { badFile, type FileToRead } from '../formats/format.js';

export interface Line {
  /** Where it starts, counted from 1. */
  readonly line: number;
  readonly text: string;
}

/** Whether records must pass through a {@link Frame}, so that DuckDB cannot read the file as it is. */
export function needsFrame({ options }: FileToRead): boolean {
  const { footerLines, recordFilter, cleanse, comment } = options;
  return Boolean(footerLines) || [recordFilter, cleanse, comment].some((option) => option !== undefined);
}

/** Separates the data from what surrounds it, in one pass over a file. */
export class Frame<T extends Line> {
  dropped = 0;
  /** The last record of the data so far. */
  last?: T;
  private records = 0;
  /** The latest records, which may turn out to be the footer. */
  private held: T[] = [];
  private readonly filter?: UserPattern;

  /** `above` is how many records come before the data. */
  constructor(
    private readonly file: FileToRead,
    private above: number,
  ) {
    const { recordFilter } = file.options;
    this.filter = recordFilter === undefined ? undefined : new UserPattern('read.recordFilter', recordFilter);
  }

  /** Yields the data among the records, and checks the footer at the end. */
  async *data(batches: AsyncIterable<T[]> | Iterable<T[]>): AsyncGenerator<T[]> {
    const { footerLines = 0 } = this.file.options;
    for await (const batch of batches) {
      const all = this.held.concat(batch.slice(this.above));
      this.above = Math.max(0, this.above - batch.length);
      this.held = all.splice(Math.max(0, all.length - footerLines));
      const matches = await this.filter?.testEach(
        all.map(({ text }) => text),
        this.file.signal,
      );
      const kept = matches ? all.filter((_, i) => matches[i]) : all;
      this.last = kept.at(-1) ?? this.last;
      this.records += all.length;
      this.dropped += all.length - kept.length;
      yield kept;
    }
    this.checkFooter();
  }

  private checkFooter(): void {
    const { name, options } = this.file;
    const { footerLines = 0, controlCount } = options;
    const hint = 'If it was cut short, deliver it again. Otherwise check read.footerLines and read.controlCount.';
    if (this.held.length < footerLines) throw badFile(name, `lacks its footer of ${count(footerLines, 'line')}`, hint);
    if (controlCount === undefined) return;
    const footer = this.held.map(({ text }) => text).join('\n');
    const stated = new UserPattern('read.controlCount', controlCount, 'm').exec(footer)?.[1];
    if (!/^\s*\d+\s*$/.test(stated ?? '')) throw badFile(name, 'has no control count in its footer', hint);
    if (Number(stated) !== this.records)
      throw badFile(name, `has ${count(this.records, 'record')}, but its footer says ${Number(stated)}`, hint);
  }
}

/** The text of each record, without what `read.cleanse` matches. */
export async function cleansed({ options, signal }: FileToRead, records: readonly Line[]): Promise<string[]> {
  const texts = records.map(({ text }) => text);
  if (options.cleanse === undefined) return texts;
  return new UserPattern('read.cleanse', options.cleanse).deleteFromEach(texts, signal);
}
