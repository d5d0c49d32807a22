/** Which jobs need Python, and the packages that they are deployed with. */
import { isContainer } from '../src/definition/read/check-shape.js';
import { formatOfName, type FileSource } from '../src/model/file-source.js';
import type { Job, Pipeline } from '../src/model/pipeline.js';
import { installSync, READER_PACKAGES, type Packages } from '../src/engines/python/packages.js';
import type { Platform } from './bundle.js';

export const PYTHON_VERSION = '3.13';

/** Lambda's, which is older than the image's. */
const GLIBC_MINOR = 34;

/** Steps and sources lie at many depths: a job also computes the transient tables that it reads. */
function needsOf(part: unknown): Packages[] {
  // Spark brings its own Python.
  if (!isContainer(part) || (part.kind === 'table' && part.engine)) return [];
  if (part.kind === 'python' && 'modules' in part) return [part];
  if (part.type === 'files' && 'read' in part) {
    const { read, pattern, requirements } = part as unknown as FileSource;
    const format = read.format ?? formatOfName(pattern);
    return format === 'orc' || format === 'sas' ? [{ requirements, extra: READER_PACKAGES[format] }] : [];
  }
  const writesOrc = part.kind === 'sink' && isContainer(part.target) && part.target.format === 'orc';
  const inner = Object.entries(part).flatMap(([key, child]) => (key === 'options' ? [] : needsOf(child)));
  return writesOrc ? [part, ...inner] : inner;
}

export function needsPython(job: Job): boolean {
  return needsOf(job).length > 0;
}

/** Options of pip for Linux, whatever the host is. It takes wheels only, so nothing is compiled and Docker is not needed. */
export function wheelsFor(platform: Platform): string[] {
  const machine = platform === 'arm64' ? 'aarch64' : 'x86_64';
  // pip does not take one of these to imply the older ones.
  const tags = ['2014', ...Array.from({ length: GLIBC_MINOR - 4 }, (_, i) => `_2_${GLIBC_MINOR - i}`)];
  return [
    ...['--only-binary=:all:', '--no-compile', '--implementation=cp', `--python-version=${PYTHON_VERSION}`],
    ...tags.map((tag) => `--platform=manylinux${tag}_${machine}`),
  ];
}

/** A folder of the packages that a pipeline is deployed with. */
export function packagesFor({ jobs }: Pipeline, platform: Platform): string {
  const needs = jobs.flatMap(needsOf);
  return installSync(
    {
      requirements: needs.find(({ requirements }) => requirements)?.requirements,
      extra: [...new Set(needs.flatMap(({ extra = [] }) => extra))],
    },
    wheelsFor(platform),
  );
}
