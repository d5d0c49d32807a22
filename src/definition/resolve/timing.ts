/** When a job runs: its schedule and dates, with the pipeline's settings and the defaults behind them. */
import {
  checkAdvances,
  evaluateForRunDay,
  SCHEDULE_DEFAULTS,
  type Cadence,
  type Schedule,
} from '../../calendar/calendar.js';
import { isDay } from '../../calendar/day.js';
import type { Timing } from '../../model/pipeline.js';
import { SAMPLE_DAY } from '../../model/sql-template.js';
import type { Site } from '../problems.js';
import type { PipelineDefinition } from '../schema/pipeline.js';
import type { TableDefinition } from '../schema/table.js';

type Written = Pick<
  TableDefinition,
  'dated' | 'schedule' | 'infoDate' | 'start' | 'end' | 'trackDays' | 'backfillDays' | 'delayDays'
>;

const ONLY_DATED = ['schedule', 'infoDate', 'start', 'end', 'trackDays', 'backfillDays', 'delayDays', 'overdueAfter'];

function scheduleOf({ schedule }: Written): Schedule | undefined {
  if (schedule?.type !== 'monthly') return schedule;
  return { type: 'monthly', days: schedule.days.map((day) => (typeof day === 'number' ? day : -1)) };
}

/** Lays a job's own timing over the defaults. `inherited` is the cadence that a sink takes from its table. */
export function timingOf(job: Written, defaults: Written, inherited?: Cadence): Timing {
  const schedule = scheduleOf(job) ?? inherited?.schedule ?? { type: 'daily' };
  const infoDate = job.infoDate ?? (job.schedule ? undefined : inherited?.infoDate);
  const dated = job.dated ?? true;
  return {
    dated,
    cadence: { schedule, infoDate: infoDate?.trim() ?? SCHEDULE_DEFAULTS[schedule.type].infoDate },
    start: dated ? (job.start ?? defaults.start) : undefined,
    end: dated ? (job.end ?? defaults.end) : undefined,
    trackDays: job.trackDays ?? defaults.trackDays ?? 5,
    backfillDays: job.backfillDays ?? defaults.backfillDays ?? -1,
    delayDays: job.delayDays ?? defaults.delayDays ?? 0,
  };
}

/** Checks the settings written on a job or on a pipeline, and says whether its calendar can be used. */
export function checkTiming(written: Written, site: Site, pipeline?: PipelineDefinition): boolean {
  const before = site.problems.length;
  if (written.dated === false) {
    for (const key of ONLY_DATED.filter((name) => name in written)) {
      site
        .at(key)
        .report('This has no meaning without dates.', 'Remove it: a whole table is built whenever it is stale.');
    }
    return false;
  }
  const { infoDate, start } = written;
  if (infoDate !== undefined) site.at('infoDate').attempt(() => checkAdvances(infoDate));
  if (start !== undefined && /^[\d\s./:T-]+Z?$/.test(start) && !isDay(start)) {
    site.at('start').report(`"${start}" is not a date.`, 'Write it as yyyy-MM-dd.');
  } else if (start !== undefined) {
    site.at('start').attempt(() => evaluateForRunDay(start, SAMPLE_DAY));
  }
  const [first, last] = [start ?? pipeline?.start, written.end ?? pipeline?.end];
  if ((start ?? written.end) && first && last && isDay(first) && first > last) {
    site
      .at(written.end ? 'end' : 'start')
      .report(`The start, ${first}, is after the end, ${last}.`, 'Correct one of them.');
  }
  return site.problems.length === before;
}
