/** Numbers, times and values in words. Information dates stay as they are typed on the command line. */
const MONTH = new Intl.DateTimeFormat('en', { month: 'short', timeZone: 'UTC' });
const COMPACT = new Intl.NumberFormat('en', { notation: 'compact', maximumFractionDigits: 1 });
const INSTANT = new Intl.DateTimeFormat('en-GB', { dateStyle: 'medium', timeStyle: 'medium' });

export const number = (n: number): string => n.toLocaleString('en');
export const compact = (n: number): string => COMPACT.format(n);
export const monthOf = (day: string): string => MONTH.format(new Date(day));

/** Formats an instant in the reader's own time zone. */
export const formatInstant = (instant: string): string => INSTANT.format(new Date(instant));

/** Formats a duration in the largest unit that fits it. */
export function duration(ms: number): string {
  if (ms < 1000) return `${Math.round(ms)} ms`;
  if (ms < 60_000) return `${Number((ms / 1000).toFixed(1))} s`;
  const minutes = Math.floor(ms / 60_000);
  return minutes < 60
    ? `${minutes} min ${Math.floor(ms / 1000) % 60} s`
    : `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
}

/** Starts a phrase with a capital letter. */
export function sentence(text: string): string {
  return text.charAt(0).toUpperCase() + text.slice(1);
}
