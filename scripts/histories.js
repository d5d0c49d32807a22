// Plays generated histories of whole projects against dist/, and shrinks those that fail. Build first.
//
//   node scripts/histories.js [--seed 1] [--count 2000] [--without archive,crash] [--no-shrink] [--out FOLDER]
//   node scripts/histories.js FILE...      plays stored histories
import { rmSync } from 'node:fs';
import { join, relative, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { build } from 'esbuild';
import { root } from './stamp.js';

/** The generator imports the product from src/, as every test does. Here it gets the built modules instead. */
const builtProduct = {
  name: 'built-product',
  setup(bundler) {
    bundler.onResolve({ filter: /\.\.\/src\// }, ({ path, resolveDir }) => ({
      path: pathToFileURL(join(root, 'dist', relative(root, resolve(resolveDir, path)))).href,
      external: true,
    }));
  },
};

const outfile = join(root, `.cache/histories-${process.pid}.js`);
await build({
  entryPoints: [join(root, 'test/histories/generator/long-run.ts')],
  outfile,
  bundle: true,
  format: 'esm',
  platform: 'node',
  packages: 'external',
  plugins: [builtProduct],
});
await import(pathToFileURL(outfile).href).finally(() => rmSync(outfile));
