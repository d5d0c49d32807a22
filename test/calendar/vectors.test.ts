import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { Calendar } from '../../src/calendar/calendar.js';
import { candidates } from '../../src/calendar/candidates.js';
import { evaluate, evaluateDay } from '../../src/calendar/expression.js';
import { renderTemplate } from '../../src/calendar/template.js';
import { timingOf } from '../../src/definition/resolve/timing.js';
import { pipelineSchema } from '../../src/definition/schema/pipeline.js';
import { shared } from '../support/sandbox.js';

// No case pins one of the quirks that Headrace corrects, so there are no exceptions. calendar.test.ts shows those.

function cases(name) {
  const file = shared(`vectors/${name}`);
  return file ? JSON.parse(readFileSync(file, 'utf8')).cases : [];
}

const expressions = cases('date-expressions.json');
const schedules = cases('scheduling.json');

function check(vector, compute) {
  if (vector.error)
    expect(compute).toThrow(expect.objectContaining({ name: expect.stringMatching(/HeadraceError|ZodError/) }));
  else expect(compute()).toEqual(vector.expected);
}

describe.skipIf(expressions.length === 0)("Pramen's date expressions", () => {
  test.each(expressions)('$kind: $expr', (vector) => {
    const { evaluateAs, expr, variables } = vector;
    check(vector, () => {
      if (evaluateAs === 'template') return renderTemplate(expr, variables);
      return evaluateAs === 'date' ? evaluateDay(expr, variables) : evaluate(expr, variables).value;
    });
  });
});

function calendarOf({ schedule: { type, daysOfWeek, daysOfMonth }, infoDateExpr }) {
  if (type === 'incremental') return new Calendar({ schedule: { type }, infoDate: infoDateExpr });
  const schedule = type === 'daily' ? { type } : { type, days: daysOfWeek ?? daysOfMonth };
  const { tables } = pipelineSchema.parse({ name: 'p', tables: { t: { schedule, infoDate: infoDateExpr } } });
  return new Calendar(timingOf(tables.t, {}).cadence);
}

function datesOf(vector) {
  const calendar = calendarOf(vector);
  if (vector.mode.startsWith('read'))
    return calendar.datesOnDemand(vector.dateFrom ?? undefined, vector.dateTo).map((date) => ({ date }));
  const mode = {
    normal: { kind: 'normal', today: vector.runDate, newOnly: vector.newOnly, lateOnly: vector.lateOnly },
    rerun: { kind: 'rerun', runDay: vector.runDate },
    historical: { kind: 'historical', from: vector.dateFrom, to: vector.dateTo, runMode: vector.runMode },
  }[vector.mode];
  const lookback = {
    ...vector,
    start: vector.minimumDate ?? undefined,
    firstRunDay: vector.initialSourcingExpr ?? undefined,
    snapshot: vector.jobType === 'snapshot',
  };
  const found = candidates(calendar, lookback, mode, new Set(vector.alreadyLoaded));
  return vector.inverseOrder ? found.reverse() : found;
}

describe.skipIf(schedules.length === 0)("Pramen's scheduling", () => {
  test.each(schedules)('$kind: $about', (vector) => {
    const anyReason = vector.expected?.[0]?.reason === null;
    check(vector, () =>
      datesOf(vector).map(({ date, reason }) => ({ infoDate: date, reason: anyReason ? null : reason })),
    );
  });
});
