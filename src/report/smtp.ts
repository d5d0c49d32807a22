/** Mails a run's report through an SMTP server. */
import { createTransport, type NodemailerError } from 'nodemailer';
import { retry } from '../common/retry.js';
import { abridge } from '../common/words.js';
import type { SmtpTarget } from '../model/notification.js';
import { revealAll } from '../secrets/reveal.js';
import type { Secrets } from '../secrets/secrets.js';
import type { Rendered } from './render.js';

const TIME_LIMIT_MS = 15_000;
const RETRIES = 2;
/** On this port a server speaks TLS from the first byte. */
const IMPLICIT_TLS_PORT = 465;

/** A reply in the 400s asks the client to try again. Without a reply, the mail may have been taken, and is not sent twice. */
function isTemporary(error: unknown): boolean {
  const { responseCode = 0 } = error as NodemailerError;
  return responseCode >= 400 && responseCode < 500;
}

/** Sends one mail to all recipients. It throws if the server refuses any of them, though the others then have theirs. */
export async function sendThroughSmtp(
  target: SmtpTarget,
  { subject, text, html }: Rendered,
  secrets: Secrets,
): Promise<void> {
  const { host, port, tls, from, to } = target;
  const { user, pass, ca } = await revealAll(
    { user: target.user, pass: target.password, ca: tls ? tls.ca : undefined },
    secrets,
  );
  const transport = createTransport({
    host,
    port,
    auth: user === undefined ? undefined : { user, pass },
    secure: tls !== false && port === IMPLICIT_TLS_PORT,
    // A server that offers no STARTTLS is refused, so that nobody on the way can make the password travel in the clear.
    requireTLS: tls !== false,
    ignoreTLS: tls === false,
    tls: { ca, rejectUnauthorized: true },
    connectionTimeout: TIME_LIMIT_MS,
    greetingTimeout: TIME_LIMIT_MS,
    socketTimeout: TIME_LIMIT_MS,
    dnsTimeout: TIME_LIMIT_MS,
  });
  try {
    const mail = { from, to: [...to], subject, text, html, headers: { 'auto-submitted': 'auto-generated' } };
    const { rejected = [] } = await retry({ retries: RETRIES, isRetryable: isTemporary }, () =>
      transport.sendMail(mail),
    );
    if (rejected.length > 0) throw new Error(`${host} refused ${abridge(rejected)}`);
  } finally {
    transport.close();
  }
}
