/** `${vars.name}`, in a definition or in SQL. */
import { HeadraceError } from '../../common/errors.js';
import { suggest } from '../../common/words.js';
import type { Vars, VarValue } from '../../model/variables.js';

export const VAR_REFERENCE = /\$\{\s*vars\.([^{}\s]*)\s*\}/g;

/** The value of a variable, which must be defined. */
export function varValue(vars: Vars, name: string): VarValue {
  const value = Object.hasOwn(vars, name) ? vars[name] : undefined;
  if (value !== undefined) return value;
  throw new HeadraceError('BAD_DEFINITION', {
    message: `The variable "${name}" is not defined under vars.`,
    hint: suggest(name, Object.keys(vars)),
  });
}
