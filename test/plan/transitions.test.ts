import { describe, expect, test } from 'vitest';
import { digest } from '../../src/common/digest.js';
import * as transitions from '../../src/plan/transitions.js';
import { basis, partition, version } from '../support/plans.js';

const KEY = '2025-03-01';
const [EARLIER, NOW] = ['2025-03-02T06:00:00Z', '2025-03-03T06:00:00Z'];
const FIRST = version({ id: 'v1', number: 1, content: 'first' });
const SECOND = version({ id: 'v2', number: 2, content: 'second' });
const THIRD = version({ id: 'v3', number: 3, content: 'third' });
const SEEN = basis({ definition: 'seen now' });
const FAILURE = { runId: 'now', error: { code: 'BAD_FILE', message: 'It is bad.', hint: 'Correct it.' } };

/** No real partition has all of this at once. It shows what each transition keeps and what it lets go. */
const FULL = Object.freeze(
  partition(KEY, {
    revision: 7,
    version: SECOND,
    seen: basis({ definition: 'seen earlier' }),
    amendedAt: EARLIER,
    skipped: { by: 'code' },
    standsFor: ['first'],
    sending: 'earlier delivery',
    stuck: { basis: 'earlier', reason: 'its file has gone' },
    noData: true,
    closed: true,
    failure: { ...FAILURE, runId: 'earlier' },
  }),
);

const BARE = { key: KEY, revision: 7, versions: 2 };

/** For each transition: its arguments, and what it makes of {@link FULL}. */
const CASES = {
  built: [[THIRD], { ...BARE, versions: 3, version: THIRD, closed: true, amendedAt: EARLIER }],
  adopted: [[THIRD, SEEN], { ...BARE, versions: 3, version: THIRD, seen: SEEN, closed: true, amendedAt: EARLIER }],
  failed: [[FAILURE], { ...FULL, failure: FAILURE }],
  failureCleared: [[], { ...FULL, failure: undefined }],
  foundEmpty: [[], { ...FULL, failure: undefined }],
  closed: [[], FULL],
  skipped: [
    [{ by: 'user', reason: 'holiday', seen: SEEN, at: NOW }],
    { ...BARE, skipped: { by: 'user', reason: 'holiday' }, seen: SEEN, amendedAt: NOW, sending: 'earlier delivery' },
  ],
  acknowledged: [[SEEN], { ...FULL, seen: SEEN, failure: undefined }],
  rolledBack: [
    [{ version: FIRST, seen: SEEN, at: NOW }],
    { ...BARE, version: FIRST, seen: SEEN, closed: true, amendedAt: NOW },
  ],
  expired: [[], { ...BARE, skipped: { by: 'code' }, expired: { content: 'second', definition: 'seen earlier' } }],
  sending: [['delivery'], { ...FULL, sending: 'delivery' }],
  sent: [[THIRD], { ...BARE, versions: 3, version: THIRD }],
  stuck: [[SEEN, 'why'], { ...FULL, stuck: { basis: digest(SEEN), reason: 'why' }, failure: undefined }],
  dropped: [[], BARE],
  takenOver: [[partition(KEY, { revision: 3, version: FIRST })], { ...BARE, version: FIRST }],
  foundExpired: [[{ content: 'third', versions: 3 }], { ...BARE, versions: 3, expired: { content: 'third' } }],
};

test('every transition has a case', () => {
  expect(Object.keys(CASES).sort()).toEqual(Object.keys(transitions).sort());
});

test.each(Object.entries(CASES))('%s keeps what still holds, and nothing else', (name, [args, after]) => {
  expect(transitions[name](FULL, ...args)).toEqual(after);
});

test.each([
  ['foundEmpty', { noData: true }],
  ['closed', { closed: true }],
])('%s marks a partition that had no such mark', (name, mark) => {
  expect(transitions[name](BARE)).toEqual({ ...BARE, ...mark });
});

test('a version that is confirmed after a rollback does not lower the count of versions', () => {
  const rolledBack = transitions.rolledBack(FULL, { version: FIRST, at: NOW });
  expect(transitions.built(rolledBack, FIRST)).toMatchObject({ version: FIRST, versions: 2 });
});

test('expiring a second time keeps the content that readers have seen', () => {
  const once = transitions.expired(FULL);
  expect(transitions.expired(once)).toEqual(once);
});

describe('what a new version stands for', () => {
  const current = partition(KEY, { version: SECOND, standsFor: ['first'] });

  test.each([
    ['nothing, after an ordinary build', current, THIRD, false, undefined],
    ['the same as before, if its rows are the same', current, { ...THIRD, content: 'second' }, false, ['first']],
    ['every content that it hid, after an undercover build', current, THIRD, true, ['first', 'second']],
    ['absence, after an undercover first build', partition(KEY), FIRST, true, ['']],
  ])('is %s', (_, before, next, undercover, standsFor) => {
    expect(transitions.built(before, next, { undercover }).standsFor).toEqual(standsFor);
  });
});
