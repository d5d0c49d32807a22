/**
 * Runs the examples of every page under docs/. Only blocks that are marked take part:
 *
 * - A block marked `file=PATH` is written there. `file=pipeline.yaml` starts a new project, which must be valid.
 *   A block in the language `hex` gives the file's bytes.
 * - A block marked `sql check` runs the pipeline, in which no task may fail, and then the query. The next block is
 *   what `query --json` must print. With `sql check date=yyyy-MM-dd`, the run has that --date.
 */
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { hasPython } from './support/python.js';
import { ROOT, sandbox } from './support/sandbox.js';

function examplesOf(page) {
  const text = readFileSync(join(ROOT, 'docs', page), 'utf8');
  const examples = [];
  for (const { 1: info, 2: body, index } of text.matchAll(/^```(.*)\n([^]*?)^```$/gm)) {
    const [language, ...marks] = info.split(/\s+/);
    const block = { language, body, ...Object.fromEntries(marks.map((mark) => [...mark.split('='), true])) };
    if (block.file === 'pipeline.yaml') examples.push([`${page}:${text.slice(0, index).split('\n').length}`, []]);
    if ((block.file || block.check) && examples.length === 0)
      throw new Error(`${page} has no file=pipeline.yaml first.`);
    examples.at(-1)?.[1].push(block);
  }
  return examples;
}

const pages = readdirSync(join(ROOT, 'docs'), { recursive: true }).filter((name) => name.endsWith('.md'));

const canRun = ([, blocks]) => !blocks.some(({ file }) => file?.endsWith('.py')) || hasPython('pyarrow');

test.each(pages.flatMap(examplesOf).filter(canRun))('the example at %s', async (_, blocks) => {
  const box = sandbox();
  for (const [i, { language, body, file, check, date }] of blocks.entries()) {
    if (file) box.write({ [file]: language === 'hex' ? Buffer.from(body.replace(/\s/g, ''), 'hex') : body });
    if (!check) continue;
    await box.build({ date });
    const { stderr, code, json } = await box.cli('query', '--json', body);
    expect(code, stderr).toBe(0);
    expect(json()).toEqual(JSON.parse(blocks[i + 1].body));
  }
  expect(await box.problems()).toEqual([]);
});

test('every error code is explained', () => {
  const codes = (file, pattern) =>
    [...readFileSync(join(ROOT, file), 'utf8').matchAll(pattern)].map(([, code]) => code);
  expect(codes('docs/errors.md', /^\| `(\w+)`/gm)).toEqual(codes('src/common/errors.ts', /^ {2}\| '(\w+)'/gm));
});

test('every link leads somewhere', () => {
  const anchors = (file) =>
    [...readFileSync(file, 'utf8').matchAll(/^#+ (.*)/gm)].map(([, title]) =>
      title
        .toLowerCase()
        .replace(/[^\w -]/g, '')
        .replaceAll(' ', '-'),
    );
  const broken = ['README.md', ...pages.map((page) => `docs/${page}`)].flatMap((page) =>
    [...readFileSync(join(ROOT, page), 'utf8').matchAll(/\]\((?!https?:)([^)#\s]*)(?:#([^)]*))?\)/g)].flatMap(
      ([link, path, anchor]) => {
        const file = path ? join(ROOT, dirname(page), path) : join(ROOT, page);
        return existsSync(file) && (!anchor || anchors(file).includes(anchor)) ? [] : `${page}: ${link}`;
      },
    ),
  );
  expect(broken).toEqual([]);
});

test('every source file that a page names exists', () => {
  const missing = ['README.md', ...pages.map((page) => `docs/${page}`)].flatMap((page) =>
    [...readFileSync(join(ROOT, page), 'utf8').matchAll(/`((?:src|test|infra|functions|scripts)\/[\w./-]+)`/g)]
      .filter(([, path]) => !existsSync(join(ROOT, path)))
      .map(([, path]) => `${page}: ${path}`),
  );
  expect(missing).toEqual([]);
});
