/** Keeps other sites, and other users of this machine, away from the data. */
import { createHash, timingSafeEqual } from 'node:crypto';
import type { IncomingMessage } from 'node:http';

/** The page may load from, and talk to, this server alone. It runs no inline script, and cannot be framed. */
export const SAFETY_HEADERS = {
  'content-security-policy':
    "default-src 'none'; script-src 'self'; style-src 'self'; font-src 'self'; img-src 'self'; connect-src 'self'; " +
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
  'cross-origin-resource-policy': 'same-origin',
  'cross-origin-opener-policy': 'same-origin',
  'referrer-policy': 'no-referrer',
  'x-content-type-options': 'nosniff',
  'cache-control': 'no-store',
};

/** A foreign Host is a name that someone has pointed at this machine. A foreign Origin is another site's page. */
export function isFromHere({ headers: { host = '', origin }, socket }: IncomingMessage): boolean {
  const port = socket.localPort === 80 ? '' : `:${socket.localPort}`;
  const own = [`127.0.0.1${port}`, `localhost${port}`].includes(host);
  return own && (origin === undefined || origin === `http://${host}`);
}

/** The token travels in a header, not a cookie, which the browser would also give to every other port of this machine. */
export function hasToken({ headers }: IncomingMessage, token: string): boolean {
  const hash = (text: string): Buffer => createHash('sha256').update(text).digest();
  return timingSafeEqual(hash(headers.authorization ?? ''), hash(`Bearer ${token}`));
}
