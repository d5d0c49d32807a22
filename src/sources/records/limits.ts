/** Bounds on what one file may ask for, well above what real files need. */
import { HeadraceError, messageOf, systemCode } from '../../common/errors.js';
import { count } from '../../common/words.js';
import { badFile } from '../formats/format.js';

export const LIMITS = {
  record: { max: 16 * 1024 * 1024, unit: 'character', where: 'in one record' },
  columns: { max: 20_480, unit: 'column', where: 'or nested fields' },
  nesting: { max: 64, unit: 'level', where: 'of nesting' },
  explosion: { max: 100_000, unit: 'row', where: 'exploded from one record' },
  entries: { max: 10_000, unit: 'file', where: 'in one archive' },
  workbook: { max: 512 * 1024 * 1024, unit: 'byte', where: 'in one workbook, unpacked' },
};

function exceeded(name: string, what: string): HeadraceError {
  return new HeadraceError('LIMIT_EXCEEDED', {
    message: `${name} has more than ${what}, which is the limit.`,
    hint: 'Check that the file is sound and that the read settings fit it. If so, deliver it in smaller pieces.',
  });
}

/** Fails the file `name` if `amount` is beyond a limit. */
export function checkLimit(name: string, limit: keyof typeof LIMITS, amount: number): void {
  const { max, unit, where } = LIMITS[limit];
  if (amount > max) throw exceeded(name, `${count(max, unit)} ${where}`);
}

/** Counts what a file of this size unpacks to. It may grow 500 times, and always to 512 MB. */
export function unpackingBudget(name: string, packed: number): (bytes: number) => void {
  const max = Math.max(512 * 1024 * 1024, 500 * packed);
  let used = 0;
  return (bytes) => {
    if ((used += bytes) > max) throw exceeded(name, `${count(max, 'byte')} once it is unpacked`);
  };
}

/** Blames the file for what a library throws at it, but not for a full disk or a stopped run. */
export function asDamage(name: string, kind: string, error: unknown): unknown {
  const ours = error instanceof HeadraceError || (error instanceof Error && error.name === 'AbortError');
  if (ours || /^E[A-Z]+$/.test(systemCode(error) ?? '')) return error;
  return badFile(name, `is a damaged ${kind} file (${messageOf(error)})`, 'Deliver it again, whole.', error);
}
