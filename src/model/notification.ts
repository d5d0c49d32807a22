import type { TextOrSecret } from './connection.js';
import type { SecretReference } from './secret.js';
import type { TypeScriptStep } from './step.js';

export const WEBHOOK_FORMATS = ['json', 'slack', 'teams'] as const;
export type WebhookFormat = (typeof WEBHOOK_FORMATS)[number];

export interface Webhook {
  readonly type: 'webhook';
  readonly url: TextOrSecret;
  readonly headers: Readonly<Record<string, TextOrSecret>>;
  /** If this is absent, the URL decides. That may be a secret, which is known only at the end of a run. */
  readonly format?: WebhookFormat;
}

export interface SmtpTarget {
  readonly type: 'smtp';
  readonly host: string;
  readonly port: number;
  readonly user?: TextOrSecret;
  readonly password?: SecretReference;
  /** The text of `ca` is PEM itself, not a path. */
  readonly tls: { readonly ca?: TextOrSecret } | false;
  readonly from: string;
  readonly to: readonly string[];
}

export type Notification = { readonly on: 'failure' | 'change' | 'always' } & (
  Webhook | SmtpTarget | { readonly type: 'module'; readonly module: TypeScriptStep }
);
