/** Who is told of a run, besides the recipients of its mail. */
import type { Notification, SmtpTarget } from '../../model/notification.js';
import { resolveModule } from '../code/module.js';
import type { Site } from '../problems.js';
import type { WrittenNotification } from '../schema/notify.js';
import { pem } from './connection.js';

const SUBMISSION_PORT = 587;
const THIS_MACHINE = /^(localhost|127(\.\d+){3}|::1)$/i;

function resolveSmtp(written: Extract<WrittenNotification, { type: 'smtp' }>, site: Site): SmtpTarget {
  const { type, host, port = SUBMISSION_PORT, user, password, to, tls = !THIS_MACHINE.test(host) } = written;
  if (!user !== !password) site.report('Logging in needs both user and password.', 'Add the other.');
  const ca = typeof tls === 'object' ? pem(tls.ca, site.at('tls', 'ca')) : undefined;
  return { type, host, port, user, password, tls: tls && { ca }, from: written.from ?? (to[0] as string), to };
}

/** Fills in the defaults of one entry under `notify`, and bundles its module if it has one. */
export async function resolveNotification(written: WrittenNotification, site: Site): Promise<Notification> {
  const { on = 'change' } = written;
  if (written.type === 'webhook') return { ...written, headers: written.headers ?? {}, on };
  if (written.type === 'smtp') return { ...resolveSmtp(written, site), on };
  const { step } = await resolveModule(written.module, 'notify', written.options ?? {}, site.at('module'));
  return { type: 'module', module: step, on };
}
