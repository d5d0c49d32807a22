import type { TextOrSecret } from './connection.js';
import type { TypeScriptStep } from './step.js';

export type Notification = { readonly on: 'failure' | 'change' | 'always' } & (
  | { readonly type: 'webhook'; readonly url: TextOrSecret; readonly headers: Readonly<Record<string, TextOrSecret>> }
  | { readonly type: 'module'; readonly module: TypeScriptStep }
);
