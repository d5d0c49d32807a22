/** What `read.locale` says about numbers and dates. Node's own ICU data knows the languages. */
import { escapeRegex, parsePattern } from '../calendar/pattern.js';
import type { Spelling } from '../model/source.js';

/** A day in each month, and on each weekday. */
const DAYS = {
  month: Array.from({ length: 12 }, (_, i) => Date.UTC(2001, i, 15)),
  weekday: Array.from({ length: 7 }, (_, i) => Date.UTC(2001, 0, i + 1)),
};
type Unit = keyof typeof DAYS;
type Width = 'long' | 'short';

/** Abbreviations that Windows and older releases of Java write, and ICU does not. */
const OTHER_MONTH_NAMES: Readonly<Record<string, Record<string, number>>> = { de: { mrz: 2 } };

function formatter(locale: string, options: Intl.DateTimeFormatOptions): Intl.DateTimeFormat {
  return new Intl.DateTimeFormat(locale, { ...options, timeZone: 'UTC', calendar: 'gregory' });
}

/** The decimal mark and the order of day and month. Plain `en` has no order, since its regions disagree. */
export function spellingOf(locale: string): Spelling {
  const mark = new Intl.NumberFormat(locale).formatToParts(1.5).find(({ type }) => type === 'decimal')?.value;
  const first = formatter(locale, {}).formatToParts(0)[0]?.type;
  const orders: Record<string, Spelling['dateOrder']> = { day: 'dmy', month: 'mdy' };
  return { decimal: mark === ',' ? ',' : '.', dateOrder: locale === 'en' ? undefined : orders[first ?? ''] };
}

/** Every name of a unit, in lower case and without a closing dot. Some languages inflect a month beside a day. */
function namesIn(locale: string, unit: Unit): Map<string, number> {
  const names = new Map(
    Object.entries((unit === 'month' && OTHER_MONTH_NAMES[new Intl.Locale(locale).language]) || {}),
  );
  const forms = (['long', 'short'] as const).flatMap((width) => [
    { [unit]: width },
    { [unit]: width, day: 'numeric' as const },
  ]);
  for (const form of forms) {
    const format = formatter(locale, form);
    for (const [i, day] of DAYS[unit].entries()) {
      const name = format.formatToParts(day).find(({ type }) => type === unit)?.value ?? '';
      if (/\p{L}/u.test(name)) names.set(name.toLocaleLowerCase(locale).replace(/\.$/, ''), i);
    }
  }
  return names;
}

interface NameField {
  readonly unit: Unit;
  readonly width: Width;
  /** Whether the pattern itself has the dot that follows an abbreviation. */
  readonly keepsDot: boolean;
}

/** The fields of a date pattern that are words. A date without a pattern may have a month. */
function nameFields(format: string | undefined): NameField[] {
  if (format === undefined) return [{ unit: 'month', width: 'long', keepsDot: false }];
  const parts = format.startsWith('epoch') ? [] : parsePattern(format);
  return parts.flatMap((part, i) => {
    if (typeof part === 'string' || !/^(MMM|E)/.test(part.letters)) return [];
    return {
      unit: part.unit as Unit,
      width: part.letters.length === 4 ? 'long' : 'short',
      keepsDot: parts[i + 1] === '.',
    };
  });
}

/** A function that puts the names in a date into English, or none if its pattern has no names. */
export function dateTranslator(locale: string, format: string | undefined): ((text: string) => string) | undefined {
  const fields = nameFields(format).map(({ unit, width, keepsDot }) => {
    const names = namesIn(locale, unit);
    const words = [...names.keys()].sort((a, b) => b.length - a.length).map(escapeRegex);
    const inEnglish = formatter('en-US', { [unit]: width });
    const english = DAYS[unit].map((day) => inEnglish.format(day));
    return {
      finder: new RegExp(`(?<!\\p{L})(${words.join('|')})(?!\\p{L})${keepsDot ? '' : '\\.?'}`, 'iu'),
      translate: (name: string) => english[names.get(name.toLocaleLowerCase(locale)) ?? -1] ?? name,
    };
  });
  if (fields.length === 0) return undefined;
  // The fields are found in their order, because a word such as the Spanish "mar" is both a weekday and a month.
  return (text) => {
    let [done, rest] = ['', text.normalize('NFC')];
    for (const { finder, translate } of fields) {
      const match = finder.exec(rest);
      if (!match) continue;
      done += rest.slice(0, match.index) + translate(match[1] ?? '');
      rest = rest.slice(match.index + match[0].length);
    }
    return done + rest;
  };
}
