/** What makes a folder with a definition a project: its packages, its environment and its CDK app. */
import { existsSync, readFileSync } from 'node:fs';
import { join, sep } from 'node:path';
import { stringify } from 'yaml';
import { messageOf, usageError } from '../../common/errors.js';
import { ownFile } from '../../platform/own-package.js';

interface Manifest {
  readonly dependencies?: Record<string, string>;
  readonly devDependencies?: Record<string, string>;
}

const CDK_PACKAGES = ['aws-cdk', 'aws-cdk-lib', 'constructs'];
const IGNORED = ['node_modules/', '.headrace/', 'cdk.out/'];

function readManifest(file: string): Manifest {
  try {
    return JSON.parse(readFileSync(file, 'utf8')) as Manifest;
  } catch (error) {
    throw usageError(`${file} cannot be read: ${messageOf(error)}`, 'Correct it, and try again.');
  }
}

/** Finds the folder into which this copy of Headrace was installed, if the project lies within it. */
export function installedAt(root: string): string | undefined {
  const [folder, rest] = ownFile('.').split(`${sep}node_modules${sep}`);
  return rest !== undefined && `${root}${sep}`.startsWith(`${folder}${sep}`) ? folder : undefined;
}

function manifestFor(root: string, name: string): Record<string, string> {
  const home = installedAt(root) ?? root;
  const file = join(home, 'package.json');
  const found = existsSync(file) ? readManifest(file) : { name, private: true, type: 'module' };
  const { dependencies, devDependencies } = found as Manifest;
  const own = readManifest(ownFile('package.json')).devDependencies ?? {};
  // Headrace is named by its path, since the name alone might fetch some other package from the registry.
  const wanted = {
    headrace: `file:${ownFile('.')}`,
    ...Object.fromEntries(CDK_PACKAGES.map((key) => [key, own[key]])),
  };
  const missing = Object.entries(wanted).filter(([key]) => !(key in { ...dependencies, ...devDependencies }));
  const manifest = { ...found, devDependencies: { ...devDependencies, ...Object.fromEntries(missing) } };
  return missing.length > 0 ? { [file]: `${JSON.stringify(manifest, null, 2)}\n` } : {};
}

/** Returns `package.json` and `.gitignore`, which may exist already, with what they lack added. */
export function extendedFiles(root: string, name: string): Record<string, string> {
  const file = join(root, '.gitignore');
  const ignored = existsSync(file) ? readFileSync(file, 'utf8').replace(/(?<=.)\n?$/, '\n') : '';
  const missing = IGNORED.filter((line) => !ignored.split(/\r?\n/).includes(line));
  return { ...manifestFor(root, name), ...(missing.length > 0 && { [file]: `${ignored}${missing.join('\n')}\n` }) };
}

/** Returns the files that "cdk deploy" needs. `vars` are those of the `dev` environment. */
export function deploymentFiles(name: string, vars?: Record<string, string>): Record<string, string> {
  const environments = stringify({ name, environments: { dev: vars ? { vars } : {} } });
  return {
    'headrace.yaml': `# Each environment is a stack. "npx cdk deploy" deploys dev, and "-c env=NAME" another.\n${environments}`,
    'cdk.json': `${JSON.stringify({ app: 'npx --no headrace-cdk', context: { env: 'dev' } }, null, 2)}\n`,
  };
}
