import { SESv2 } from '@aws-sdk/client-sesv2';
import type { Mail } from '../model/environment.js';
import type { RunReport } from '../plan/report.js';
import { clientConfig, type AwsOptions } from '../platform/aws-client.js';
import { isWanted } from './files.js';
import { renderReport } from './render.js';

/** SES has no token by which to drop a repeat, so a retry may send the report twice. */
export async function mailReport(
  { sender, recipients, on }: Mail,
  title: string,
  report: RunReport,
  options: AwsOptions,
): Promise<void> {
  const letters: [readonly string[], RunReport][] = [];
  if (isWanted(on, report) && recipients.length > 0) letters.push([recipients, report]);
  // An owner hears of their own jobs, and only when one has failed.
  const owners = new Set(report.tasks.flatMap(({ owner, error }) => (error && owner ? owner : [])));
  for (const owner of [...owners].filter((address) => !recipients.includes(address)))
    letters.push([
      [owner],
      { ...report, tasks: report.tasks.filter((task) => task.owner === owner), outdated: [], notes: [] },
    ]);

  const part = (Data: string): { Data: string; Charset: string } => ({ Data, Charset: 'UTF-8' });
  const sent = letters.map(([addresses, its]) => {
    const { subject, text, html } = renderReport(title, its);
    return new SESv2(clientConfig(options)).sendEmail({
      FromEmailAddress: sender,
      Destination: { ToAddresses: [...addresses] },
      Content: { Simple: { Subject: part(subject), Body: { Text: part(text), Html: part(html) } } },
    });
  });
  for (const result of await Promise.allSettled(sent)) if (result.status === 'rejected') throw result.reason;
}
