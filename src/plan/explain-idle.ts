/** Says why a job has no task, and what to type instead. */
import type { Day } from '../calendar/day.js';
import { describeRange } from '../calendar/ranges.js';
import type { Job } from '../model/pipeline.js';
import { describeSlots } from './describe.js';
import type { Decision, Listing, Planner } from './planner.js';
import type { Request } from './scope.js';
import { isDate, isSettled } from './state.js';

function whyNoDate(job: Job, request: Request, { scope, outline }: Planner, listing: Listing): string {
  const { mode, infoDates, today } = request;
  const { calendar } = scope;
  const runDays =
    mode.kind === 'rerun' ? { from: mode.runDay, to: mode.runDay } : mode.kind === 'historical' ? mode : undefined;
  const picked = runDays ?? infoDates;
  if (picked && picked.from > picked.to)
    return `The range ${picked.from}..${picked.to} ends before it starts. Swap its ends.`;

  const dates = runDays ? calendar.datesOfRunDays(runDays.from, runDays.to) : [];
  if (runDays && dates.length === 0) {
    const runDay = calendar.runDayFrom(runDays.from, -1);
    return `${job.name} does not run on ${describeRange(runDays)}. Try --rerun ${runDay}, or name the date itself: --info-date ${calendar.infoDateOf(runDay)} --force.`;
  }
  const listed = [...listing.keys()].filter(isDate).sort();
  const from = dates[0] ?? infoDates?.from ?? listed[0] ?? outline.first;
  const to = dates.at(-1) ?? infoDates?.to ?? listed.at(-1) ?? today;
  const source = job.kind === 'table' ? job.source : undefined;
  const fromFiles = source?.type === 'files';
  if (from === undefined || outline.first === undefined)
    return `${job.name} has not begun, because ${fromFiles ? 'it has no file' : 'an input has no data'} yet.`;
  const range = describeRange({ from, to: to < from ? from : to });
  if (job.end !== undefined && from > job.end)
    return `${job.name} ends on ${job.end}, before ${range}. Move its end to build later dates.`;
  if (picked ?? fromFiles) {
    if (to < outline.first && (job.start !== undefined || !fromFiles))
      return `${job.name} begins on ${outline.first}, after ${range}. Set its start to build earlier dates.`;
    if (!fromFiles && calendar.datesBetween(from, to).length === 0) {
      return `${range} is not among the dates of ${job.name}. The one before is --info-date ${calendar.dateUpTo(from)}.`;
    }
  }
  const first: Day = fromFiles ? from : calendar.dateFrom(from);
  if (first > scope.last)
    return `${job.name} ${first} is not due on ${today}. Try --date ${fromFiles ? first : calendar.runDayFor(first)}.`;
  if (mode.kind !== 'rerun' && !infoDates && (mode.kind === 'normal' || mode.runMode === 'fill_gaps'))
    return `${job.name} has no date of the kind that was asked for.`;
  if (source && !fromFiles)
    return `${source.name} has only its present rows. To store them under ${range}, add --force.`;
  return fromFiles
    ? `${job.name} has no file for ${range} that matches ${source.pattern}.`
    : `The inputs of ${job.name} end before ${range}.`;
}

export function explainIdle(
  job: Job,
  request: Request,
  planner: Planner,
  decisions: readonly Decision[],
  listing: Listing,
): string {
  if (decisions.some(({ kind }) => kind === 'outdated'))
    return `${job.name} is outdated only beyond its tracked days. Add --refresh to rebuild those.`;
  const settled = decisions.filter(({ partition }) => isSettled(partition)).map(({ partition }) => partition.slot);
  if (settled.length === 0 && job.dated) return whyNoDate(job, request, planner, listing);
  if (request.force && !job.dated)
    return `${job.name} is a whole table, so it has none of these dates. To force it, name it with --jobs.`;
  return `${describeSlots(job.name, settled)} is up to date. Add --force to ${job.kind === 'sink' ? 'send' : 'build'} it again.`;
}
