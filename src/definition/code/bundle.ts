/** Turns a TypeScript file and its local imports into one ES module. */
import { isBuiltin } from 'node:module';
import { dirname, isAbsolute, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import type { BuildFailure, Plugin } from 'esbuild';
import { digest } from '../../common/digest.js';
import type { Problem } from '../problems.js';

export interface Bundle {
  /** The code ends with its source map. */
  readonly code: string;
  /** The fingerprint is the same wherever the files lie, and whatever their comments, types and spacing. */
  readonly fingerprint: string;
  readonly exports: readonly string[];
}

/** All that a definition needs from the package at run time, so it loads wherever Headrace is installed. */
const OWN_PACKAGE = 'export const definePipeline = (definition) => definition;';

/** Leaves installed packages out of the bundle, and points at them by URL so that it can run from any folder. */
function packagesInPlace(specifiers: Map<string, string>): Plugin {
  return {
    name: 'packages-in-place',
    setup(build) {
      build.onLoad({ filter: /^/, namespace: 'headrace' }, () => ({ contents: OWN_PACKAGE }));
      build.onResolve({ filter: /^[^./]/ }, async ({ path, kind, resolveDir, importer, pluginData }) => {
        if (pluginData === true || isAbsolute(path) || isBuiltin(path) || kind === 'require-call') return undefined;
        if (path === 'headrace') return { path, namespace: 'headrace' };
        const found = await build.resolve(path, { kind, resolveDir, importer, pluginData: true });
        if (found.errors.length > 0 || !/[\\/]node_modules[\\/].*\.[cm]?js$/.test(found.path)) return undefined;
        const url = pathToFileURL(found.path).href;
        specifiers.set(url, path);
        return { path: url, external: true };
      });
    },
  };
}

function isBuildFailure(error: unknown): error is BuildFailure {
  return error instanceof Error && 'errors' in error && Array.isArray(error.errors);
}

/** Bundles a file without running any of it. Mistakes in the code are added to `problems`. */
export async function bundle(file: string, problems: Problem[]): Promise<Bundle | undefined> {
  const { build } = await import('esbuild');
  const folder = dirname(file);
  const specifiers = new Map<string, string>();
  try {
    const result = await build({
      entryPoints: [file],
      absWorkingDir: folder,
      bundle: true,
      write: false,
      metafile: true,
      format: 'esm',
      platform: 'node',
      target: 'node20',
      // These are Node's own rules, which know no "module" field and no "module" condition.
      mainFields: ['main'],
      conditions: [],
      minifyWhitespace: true,
      legalComments: 'none',
      sourcemap: 'inline',
      sourcesContent: false,
      sourceRoot: `${pathToFileURL(folder).href}/`,
      define: Object.fromEntries(
        Object.entries({ url: pathToFileURL(file).href, filename: file, dirname: folder }).map(([key, value]) => {
          specifiers.set(value, key);
          return [`import.meta.${key}`, JSON.stringify(value)];
        }),
      ),
      logLevel: 'silent',
      plugins: [packagesInPlace(specifiers)],
    });
    const code = result.outputFiles[0]?.text ?? '';
    let portable = code.slice(0, code.lastIndexOf('//# sourceMappingURL='));
    for (const [local, name] of specifiers) portable = portable.replaceAll(JSON.stringify(local), name);
    return { code, fingerprint: digest(portable), exports: Object.values(result.metafile.outputs)[0]?.exports ?? [] };
  } catch (error) {
    if (!isBuildFailure(error)) throw error;
    for (const { text, location } of error.errors) {
      const hint = text.startsWith('Could not resolve')
        ? 'Check the path, or install the package.'
        : 'Correct the code.';
      problems.push({
        file: resolve(folder, location?.file ?? file),
        line: location?.line ?? 1,
        message: `${text}.`,
        hint,
      });
    }
    return undefined;
  }
}
