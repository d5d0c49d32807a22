/** A topic as an incremental source. Its position is the next offset of each partition. */
import { digest } from '../../common/digest.js';
import type { Connect } from '../remote.js';
import type { OffsetRange } from './committed.js';
import { readTopic } from './reader.js';
import type { KafkaSource } from './settings.js';

interface Offsets {
  readonly id: string;
  readonly next: readonly string[];
}

export const withTopic: Connect<KafkaSource> = (source, context, work) =>
  readTopic(source, context, async (reader) => {
    const { id, ranges } = await reader.ranges();
    const reached: Offsets = { id, next: ranges.map(({ to }) => to) };
    const changeToken = digest(reached);
    const unread = (offset?: string): OffsetRange[] => {
      const before = offset === undefined ? undefined : (JSON.parse(offset) as Offsets);
      // A topic that was made anew starts over.
      if (before?.id !== id) return ranges;
      return ranges.map((range) => ({ ...range, from: before.next[range.partition] ?? '0' }));
    };
    return work({
      check: async ({ after }) => ({
        changeToken,
        isEmpty: unread(after?.offset).every(({ from, to }) => from === to),
      }),
      load: async ({ after }) => {
        const wanted = unread(after?.offset).map((range, i) => {
          const { from } = ranges[i] as OffsetRange;
          if (!source.skipsLost || BigInt(range.from) >= BigInt(from)) return range;
          context.log(
            'warn',
            `Partition ${range.partition} of ${source.topic} has lost the offsets from ${range.from} to ${from}.`,
          );
          return { ...range, from };
        });
        return { changeToken, rows: await reader.load(wanted), position: { offset: JSON.stringify(reached) } };
      },
    });
  });
