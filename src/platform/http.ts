import { once } from 'node:events';
import http, { type IncomingHttpHeaders, type IncomingMessage } from 'node:http';
import https from 'node:https';
import { text } from 'node:stream/consumers';
import { proxyAgent } from './proxy.js';

/** One request. Unlike Node's `fetch` it honours proxy settings, and it follows no redirect, as headers may hold secrets. */
export async function request(
  url: string,
  options: https.RequestOptions,
  body?: string,
): Promise<{ status: number; reason: string; headers: IncomingHttpHeaders; body: string }> {
  const sent = (url.startsWith('https:') ? https : http).request(url, { ...options, agent: proxyAgent() });
  const [response] = (await once(sent.end(body), 'response')) as [IncomingMessage];
  // An error after the response has begun also ends its body, which is where it is reported.
  sent.on('error', () => undefined);
  return {
    status: response.statusCode ?? 0,
    reason: response.statusMessage ?? '',
    headers: response.headers,
    body: await text(response),
  };
}
