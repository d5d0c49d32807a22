/** Who is told of a run, besides the recipients of its mail. */
import type { TextOrSecret } from '../../model/connection.js';
import type { Site } from '../problems.js';
import { resolveModule } from '../code/job-code.js';
import type { WrittenNotification } from '../schema/notify.js';
import type { TypeScriptStep } from '../../model/step.js';

export type Notification = { readonly on: 'failure' | 'change' | 'always' } & (
  | { readonly type: 'webhook'; readonly url: TextOrSecret; readonly headers: Readonly<Record<string, TextOrSecret>> }
  | { readonly type: 'module'; readonly module: TypeScriptStep }
);

export async function resolveNotification(written: WrittenNotification, site: Site): Promise<Notification> {
  const { on = 'change' } = written;
  if (written.type === 'webhook') return { type: 'webhook', url: written.url, headers: written.headers ?? {}, on };
  const { step } = await resolveModule(written.module, 'notify', written.options ?? {}, site.at('module'));
  return { type: 'module', module: step, on };
}
