/** Which columns a job may name, told from its words without binding its SQL. It errs on the side of too many. */

/** Words in lower case, or `all` for a job that may name any column. */
export type Mentions = readonly string[] | 'all';

/** The words of a text, as a name or a query has them. */
export function wordsOf(text: string): string[] {
  return text.toLowerCase().match(/[\p{L}\p{N}_]+/gu) ?? [];
}

/** Whether a column is among those that may be named. */
export function isMentioned(mentions: Mentions | undefined, column: string): boolean {
  if (mentions === undefined || mentions === 'all') return mentions === 'all';
  return wordsOf(column).every((word) => mentions.includes(word));
}

/** All that any of these mentions. */
export function allMentions(some: readonly Mentions[]): Mentions {
  return some.includes('all') ? 'all' : [...new Set(some.flat())];
}
