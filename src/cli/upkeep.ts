/** What `put`, `clean` and `verify` print. */
import { put as putFiles, type PutOptions } from '../commands/put.js';
import { count, groupBy } from '../common/words.js';
import { displayPath } from '../definition/problems.js';
import type { OpenProject } from '../project/project.js';
import { foldDates, namer } from '../report/summary.js';
import { findJob } from '../run/select-jobs.js';
import { EXIT, type Shown } from './commands.js';
import { print, table, type Cell } from './output.js';

export interface CleanFlags {
  readonly dryRun?: boolean;
  readonly grace?: string;
  readonly jobs?: string;
}

export async function put(
  project: OpenProject,
  name: string,
  files: readonly string[],
  options: PutOptions,
  { json }: Shown,
): Promise<void> {
  const places = await putFiles(project.workspace, findJob(project.pipelines, name), files, options);
  await print(json, places, () => places.map(displayPath));
}

export async function clean(project: OpenProject, { dryRun, grace, jobs }: CleanFlags, { json }: Shown): Promise<void> {
  const removals = await project.clean({ dryRun, grace, jobs: jobs?.split(',') });
  const name = namer(removals);
  await print(json, removals, () => [
    ...table(
      groupBy(removals, (removal) => name(removal) + removal.reason).map((group): Cell[] => [
        ['bold', name(group[0])],
        group[0].reason,
        foldDates(groupBy(group, ({ date }) => date ?? '').map(([first]) => first)),
        count(group.length, 'folder'),
      ]),
    ),
    `${count(removals.length, 'folder')} ${dryRun ? 'would be removed' : 'removed'}.`,
  ]);
}

export async function verify(
  project: OpenProject,
  flags: { restore?: boolean; jobs?: string },
  { json }: Shown,
): Promise<number> {
  const result = await project.verify({ restore: flags.restore, jobs: flags.jobs?.split(',') });
  const { sound, files, findings, notes } = result;
  const name = namer(findings);
  const has = (...kinds: string[]): boolean => findings.some(({ kind }) => kinds.includes(kind));
  const isFault = (kind: string): boolean => kind === 'missing' || kind === 'damaged';
  await print(json, result, () => [
    ...table(
      groupBy(findings, (one) => name(one) + one.kind + (isFault(one.kind) ? one.detail : '')).map((group): Cell[] => {
        const [first] = group;
        return [
          ['bold', name(first)],
          first.kind,
          foldDates(group),
          isFault(first.kind) ? displayPath(first.detail) : '',
        ];
      }),
    ),
    ...notes,
    `${count(files, 'file')} read. ${sound ? 'All is well.' : ''}`.trim(),
    ...(has('missing', 'damaged') ? ['Rebuild those dates with "headrace run --force", or roll them back.'] : []),
    ...(has('unrecorded')
      ? ['The ledger lacks partitions that the lake has. Restore a backup, or add --restore.']
      : []),
  ]);
  return sound ? EXIT.fine : EXIT.failed;
}
