/** `HTTPS_PROXY`, `HTTP_PROXY`, `ALL_PROXY` and `NO_PROXY`, for every client that speaks HTTP and for SFTP. */
import { once } from 'node:events';
import http, { type ClientRequest, type IncomingMessage } from 'node:http';
import https from 'node:https';
import type { Socket } from 'node:net';
import { Agent, type AgentConnectOpts } from 'agent-base';
import { HttpProxyAgent } from 'http-proxy-agent';
import { HttpsProxyAgent } from 'https-proxy-agent';
import { getProxyForUrl } from 'proxy-from-env';

/** A client talks to several hosts, of which `NO_PROXY` may name some. */
class ChoosingAgent extends Agent {
  private readonly agents = new Map<string, http.Agent>();

  connect(request: ClientRequest, { secureEndpoint }: AgentConnectOpts): http.Agent {
    const proxy = getProxyForUrl(`${secureEndpoint ? 'https' : 'http'}://${String(request.getHeader('host'))}`);
    if (!proxy) return (secureEndpoint ? https : http).globalAgent;
    const key = `${secureEndpoint} ${proxy}`;
    const agent = this.agents.get(key) ?? new (secureEndpoint ? HttpsProxyAgent : HttpProxyAgent)(proxy);
    this.agents.set(key, agent);
    return agent;
  }
}

/** An agent that honours the proxy settings. There is none if no proxy is set, so that each client keeps its own. */
export function proxyAgent(): http.Agent | undefined {
  const isSet = Object.entries(process.env).some(([name, value]) => value && /^(https?|all)_proxy$/i.test(name));
  return isSet ? new ChoosingAgent() : undefined;
}

/** A connection through the proxy, if there is one for this host. */
export async function tunnel(
  scheme: string,
  host: string,
  port: number,
  signal: AbortSignal,
): Promise<Socket | undefined> {
  const path = `${host.includes(':') ? `[${host}]` : host}:${port}`;
  const proxy = getProxyForUrl(`${scheme}://${path}`);
  if (!proxy) return undefined;
  const url = new URL(proxy);
  const login = Buffer.from(decodeURIComponent(`${url.username}:${url.password}`)).toString('base64');
  const headers = { host: path, ...(url.username && { 'proxy-authorization': `Basic ${login}` }) };
  const request = (url.protocol === 'https:' ? https : http).request(url.origin, { method: 'CONNECT', path, headers });
  const answer = once(request.end(), 'connect', { signal }).catch((error: unknown) => {
    request.destroy();
    throw error;
  });
  const [{ statusCode }, socket, head] = (await answer) as [IncomingMessage, Socket, Buffer];
  socket.unshift(head);
  if (statusCode === 200) return socket;
  socket.destroy();
  throw new Error(`the proxy answered ${statusCode}`);
}
