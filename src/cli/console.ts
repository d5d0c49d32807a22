/** `console`: serves the page until Ctrl-C. */
import { once } from 'node:events';
import { startConsole } from '../console/server.js';
import type { ProjectOptions } from '../project/project.js';
import type { Shown } from './commands.js';
import { paint, print } from './output.js';
import { untilStopped } from './signals.js';

export async function serveConsole(where: ProjectOptions, port: number | undefined, { json }: Shown): Promise<number> {
  const running = await startConsole(where, port);
  return untilStopped(async (signal) => {
    const stopped = once(signal, 'abort');
    await print(json, { url: running.url }, () => [
      `The console is at ${paint('cyan', running.url)}`,
      paint('dim', 'Only this machine can reach it, and only with that token. Ctrl-C stops it.'),
    ]);
    await stopped;
    await running.close();
  });
}
