/** The prebuilt page. It holds no data, so it needs no token. */
import { readdirSync, readFileSync } from 'node:fs';
import { extname, join } from 'node:path';
import { ownFile } from '../platform/own-package.js';

export interface Asset {
  readonly type: string;
  readonly body: Buffer | string;
}

const TYPES: Readonly<Record<string, string>> = {
  '.html': 'text/html; charset=utf-8',
  '.js': 'text/javascript; charset=utf-8',
  '.css': 'text/css; charset=utf-8',
  '.svg': 'image/svg+xml',
  '.woff2': 'font/woff2',
};

/** The files are read once and looked up by name, so no request's path ever reaches the file system. */
export function loadAssets(): (path: string) => Asset | undefined {
  const folder = ownFile('dist/console');
  const assets = new Map(
    readdirSync(folder).map((name) => [
      `/assets/${name}`,
      { type: TYPES[extname(name)] ?? 'text/plain; charset=utf-8', body: readFileSync(join(folder, name)) },
    ]),
  );
  // Every other path is a view, which the page finds for itself.
  return (path) => assets.get(path.startsWith('/assets/') ? path : '/assets/index.html');
}
