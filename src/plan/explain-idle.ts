/** Says why a job has no task, and what to type instead. */
import { latest, type Day, type DayRange } from '../calendar/day.js';
import { describeRange } from '../calendar/ranges.js';
import { fileSourceOf, remoteSourceOf, type Job } from '../model/pipeline.js';
import { isRefreshable, type Decision, type Listing } from './decision.js';
import { describePartitions } from './describe.js';
import type { Planner } from './planner.js';
import type { Request, Scope } from './scope.js';
import { isDate, isSettled } from './state.js';

/** The run days that a request names, if it names any. */
function runDaysOf({ mode }: Request): DayRange | undefined {
  if (mode.kind === 'rerun') return { from: mode.runDay, to: mode.runDay };
  return mode.kind === 'historical' ? mode : undefined;
}

function whyNotRunDays(job: Job, runDays: DayRange, { calendar }: Scope): string {
  const runDay = calendar.runDayFrom(runDays.from, -1);
  return `${job.name} does not run on ${describeRange(runDays)}. Try --rerun ${runDay}, or name the date itself: --info-date ${calendar.infoDateOf(runDay)} --force.`;
}

/** Why a range of dates that was asked for holds none that the job could ever have. */
function whyOutside(job: Job, range: DayRange, first: Day, { calendar }: Scope): string | undefined {
  const { from, to } = range;
  const described = describeRange({ from, to: latest(from, to) });
  const fromFiles = fileSourceOf(job) !== undefined;
  if (to < first && (job.start !== undefined || !fromFiles))
    return `${job.name} begins on ${first}, after ${described}. Set its start to build earlier dates.`;
  if (!fromFiles && calendar.datesBetween(from, to).length === 0)
    return `${described} is not among the dates of ${job.name}. The one before is --info-date ${calendar.dateUpTo(from)}.`;
  return undefined;
}

/** Why a range of dates that the job could have gives it nothing to do. */
function whyNothingWithin(job: Job, { from, to }: DayRange, request: Request, scope: Scope): string {
  const { mode, infoDates, today } = request;
  const [files, remote] = [fileSourceOf(job), remoteSourceOf(job)];
  const described = describeRange({ from, to: latest(from, to) });
  const first = files ? from : scope.calendar.dateFrom(from);
  if (first > scope.last)
    return `${job.name} ${first} is not due on ${today}. Try --date ${files ? first : scope.calendar.runDayFor(first)}.`;
  const picksByKind = mode.kind === 'normal' || (mode.kind === 'historical' && mode.runMode === 'fill_gaps');
  if (picksByKind && !infoDates) return `${job.name} has no date of the kind that was asked for.`;
  if (remote) return `${remote.name} has only its present rows. To store them under ${described}, add --force.`;
  if (files) return `${job.name} has no file for ${described} that matches ${files.pattern}.`;
  return `The inputs of ${job.name} end before ${described}.`;
}

/** The information dates that a run was about: those that it names, or else all that there are. */
function rangeOf(request: Request, named: readonly Day[], first: Day, listing: Listing): DayRange {
  const listed = [...listing.keys()].filter(isDate).sort();
  return {
    from: named[0] ?? request.infoDates?.from ?? listed[0] ?? first,
    to: named.at(-1) ?? request.infoDates?.to ?? listed.at(-1) ?? request.today,
  };
}

function whyNoDate(job: Job, request: Request, { scope, summary }: Planner, listing: Listing): string {
  const runDays = runDaysOf(request);
  const picked = runDays ?? request.infoDates;
  if (picked && picked.from > picked.to)
    return `The range ${picked.from}..${picked.to} ends before it starts. Swap its ends.`;
  const named = runDays ? scope.calendar.datesOfRunDays(runDays.from, runDays.to) : [];
  if (runDays && named.length === 0) return whyNotRunDays(job, runDays, scope);

  const files = fileSourceOf(job);
  if (summary.first === undefined)
    return `${job.name} has not begun, because ${files ? 'it has no file' : 'an input has no data'} yet.`;
  const range = rangeOf(request, named, summary.first, listing);
  if (job.end !== undefined && range.from > job.end) {
    const described = describeRange({ ...range, to: latest(range.from, range.to) });
    return `${job.name} ends on ${job.end}, before ${described}. Move its end to build later dates.`;
  }
  const outside = (picked ?? files) && whyOutside(job, range, summary.first, scope);
  return outside ?? whyNothingWithin(job, range, request, scope);
}

/** A sentence for a job that has no task, in a run that asked for one. */
export function explainIdle(
  job: Job,
  request: Request,
  planner: Planner,
  decisions: readonly Decision[],
  listing: Listing,
): string {
  if (decisions.some((decision) => decision.kind === 'outdated' && isRefreshable(decision.causes)))
    return `${job.name} is outdated only beyond its tracked days. Add --refresh to rebuild those.`;
  const settled = decisions.filter(({ partition }) => isSettled(partition)).map(({ partition }) => partition.key);
  if (settled.length === 0 && job.dated) return whyNoDate(job, request, planner, listing);
  if (request.force && !job.dated)
    return `${job.name} is a whole table, so it has none of these dates. To force it, name it with --jobs.`;
  return `${describePartitions(job.name, settled)} is up to date. Add --force to ${job.kind === 'sink' ? 'send' : 'build'} it again.`;
}
