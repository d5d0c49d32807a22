/** The states of the grid, and the one letter in which each travels. The page loads this too. */

/** The most pressing state comes first. A cell that stands for several dates shows the first of these that any has. */
export const STATE_LETTERS = {
  failed: 'f',
  overdue: 'o',
  blocked: 'b',
  running: 'r',
  missing: 'm',
  waiting: 'w',
  outdated: 'd',
  pending: 'p',
  /** The partition is built, but with rows set aside or a rule broken. */
  flagged: '!',
  built: '#',
  skipped: 's',
  expired: 'x',
} as const;

export type State = keyof typeof STATE_LETTERS;

export const STATES = Object.keys(STATE_LETTERS) as State[];

/** A day on which the table has no partition. */
export const NO_PARTITION = '.';
