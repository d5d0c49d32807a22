/** Who is told of a run, besides the recipients of its mail. */
import type { Notification } from '../../model/notification.js';
import { resolveModule } from '../code/module.js';
import type { Site } from '../problems.js';
import type { WrittenNotification } from '../schema/notify.js';

/** Fills in the defaults of one entry under `notify`, and bundles its module if it has one. */
export async function resolveNotification(written: WrittenNotification, site: Site): Promise<Notification> {
  const { on = 'change' } = written;
  if (written.type === 'webhook') return { type: 'webhook', url: written.url, headers: written.headers ?? {}, on };
  const { step } = await resolveModule(written.module, 'notify', written.options ?? {}, site.at('module'));
  return { type: 'module', module: step, on };
}
