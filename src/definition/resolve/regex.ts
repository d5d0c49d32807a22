import { messageOf } from '../../common/errors.js';
import type { Site } from '../problems.js';

/** Reports a regular expression that does not compile or, with `group`, has not exactly one group. */
export function checkRegex(pattern: string, site: Site, { group = false } = {}): void {
  try {
    // The empty alternative comes first, so that the pattern itself never runs.
    const groups = (new RegExp(`|${new RegExp(pattern).source}`).exec('')?.length ?? 1) - 1;
    if (group && groups !== 1)
      site.report('The pattern must have exactly one group.', 'Put the value in (brackets), and others in (?:these).');
  } catch (error) {
    site.report(`${messageOf(error)}.`, 'Correct it. In YAML, single quotes keep backslashes.');
  }
}
