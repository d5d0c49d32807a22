/** `${vars.name}` in a definition. */
import { isContainer } from '../../common/data.js';
import type { Vars, VarValue } from '../../model/variables.js';
import { VAR_REFERENCE, varValue } from '../code/variable-reference.js';
import type { Path, Site } from '../problems.js';
import { pipelineSchema } from '../schema/pipeline.js';
import { isSqlAt } from '../schema/traits.js';

/** The definition's own variables, with overrides. Text overriding a number or a flag is read as one if it can be. */
export function resolveVars(data: unknown, overrides: Vars): Vars {
  const declared = isContainer(data) && isContainer(data.vars) ? data.vars : {};
  const entries = Object.entries(declared).flatMap(([name, value]): [string, VarValue][] => {
    if (typeof value !== 'string' && typeof value !== 'number' && typeof value !== 'boolean') return [];
    const given = Object.hasOwn(overrides, name) ? overrides[name] : undefined;
    if (typeof value === 'number' && String(Number(given)) === given) return [[name, Number(given)]];
    if (typeof value === 'boolean' && (given === 'true' || given === 'false')) return [[name, given === 'true']];
    return [[name, given ?? value]];
  });
  return Object.fromEntries(entries);
}

/** Returns a copy of `data` with variables replaced, and the paths at which that failed. */
export function applyVars(data: unknown, vars: Vars, root: Site): { data: unknown; failed: Path[] } {
  const failed: Path[] = [];
  const replace = (text: string): VarValue => {
    const [only] = text.matchAll(VAR_REFERENCE);
    if (only?.[0] === text) return varValue(vars, only[1] ?? '');
    return text.replace(VAR_REFERENCE, (_, name: string) => String(varValue(vars, name)));
  };
  const walk = (value: unknown, path: Path): unknown => {
    if (path[0] === 'vars' || path.length > 50) return value;
    if (Array.isArray(value)) return value.map((item, i) => walk(item, [...path, i]));
    if (isContainer(value)) {
      return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, walk(item, [...path, key])]));
    }
    if (typeof value !== 'string' || !value.includes('${')) return value;
    // SQL gets its variables later, where each can be quoted as its place demands.
    if (isSqlAt(pipelineSchema, path, value)) return value;
    const replaced = root.at(...path).attempt(() => replace(value));
    if (replaced === undefined) failed.push(path);
    return replaced ?? value;
  };
  return { data: walk(data, []), failed };
}
