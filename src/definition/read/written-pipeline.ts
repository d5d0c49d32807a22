import { isContainer } from '../../common/data.js';
import { HeadraceError } from '../../common/errors.js';
import type { Vars } from '../../model/variables.js';
import { Site, type Document, type Path, type Problem } from '../problems.js';
import type { Locate } from '../resolve/locate.js';
import { pipelineSchema, type PipelineDefinition } from '../schema/pipeline.js';
import { checkShape } from './check-shape.js';
import { expandStreams } from './expand-streams.js';
import { readTypeScript } from './typescript-document.js';
import { applyVars, resolveVars } from './variables.js';
import { readYaml } from './yaml-document.js';

/** A definition whose shape is checked. Keys with mistakes are left out, so that the rest can be checked further. */
export interface WrittenPipeline {
  readonly definition: PipelineDefinition;
  readonly vars: Vars;
  readonly root: Site;
  readonly locate: Locate;
  /** Whether nothing at, above or below `path` was left out. */
  isIntact(path: Path): boolean;
}

/** Reads a YAML or TypeScript file as plain data. A file that cannot be read is a problem, and gives no data. */
export async function readDocument(file: string, problems: Problem[]): Promise<Document> {
  try {
    return /\.ya?ml$/i.test(file) ? readYaml(file, problems) : await readTypeScript(file, problems);
  } catch (error) {
    if (!(error instanceof HeadraceError)) throw error;
    problems.push({ file, line: 1, message: error.message, hint: error.hint });
    return { file, data: undefined, lineOf: () => 1 };
  }
}

/** Reads a definition, replaces its variables, checks its shape and expands its streams. */
export async function readPipeline(
  file: string,
  overrides: Vars,
  locate: Locate,
  problems: Problem[],
): Promise<WrittenPipeline | undefined> {
  const document = await readDocument(file, problems);
  if (document.data === undefined) return undefined;
  const root = new Site(document, problems);
  const vars = resolveVars(document.data, overrides);
  const { data, failed } = applyVars(document.data, vars, root);

  // Without a valid name the whole definition would be left out, and its other mistakes with it.
  if (isContainer(data) && !Array.isArray(data)) {
    const named = checkShape(pipelineSchema.pick({ name: true }), { name: data.name }, root);
    if (!named.value) data.name = 'unnamed';
  }
  const { value, removed } = checkShape(
    pipelineSchema,
    data,
    root,
    failed.filter(([key]) => key !== 'name'),
  );
  const overlaps = (a: Path, b: Path): boolean => a.every((key, i) => i >= b.length || key === b[i]);
  if (!value) return undefined;
  const { definition, origins } = expandStreams(value, root);
  const asWritten = (path: Path): Path => {
    const origin = path[0] === 'tables' && origins.get(String(path[1]));
    return origin ? [...origin, ...path.slice(2)] : path;
  };
  return {
    definition,
    vars,
    root: new Site({ ...document, lineOf: (path, offset) => document.lineOf(asWritten(path), offset) }, problems),
    locate,
    // A stream also has the keys of its source.
    isIntact: (path) =>
      !removed.some((gone) => overlaps(gone, asWritten(path) === path ? path : asWritten(path).slice(0, 2))),
  };
}
