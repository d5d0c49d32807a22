/** The variables of a pipeline and of the stack around it, with the values that each environment gives them. */
import { VAR_REFERENCE } from '../../definition/code/variable-reference.js';
import type { Conversion } from '../conversion.js';
import { isSecretName } from '../passwords.js';
import type { Settings } from '../settings.js';

type Scalar = string | number | boolean;
/** Variables by their names in lower case, since Laktory takes a name in any case. */
type Scope = ReadonlyMap<string, Settings>;

/** Of several places that define a variable, the last counts. */
function scopeOf(...places: Settings[]): Scope {
  return new Map(
    places.flatMap((place) => place.at('variables').entries()).map(([name, one]) => [name.toLowerCase(), one]),
  );
}

/** Returns a variable's value with the variables in it filled in, unless one of them is undefined or a password. */
function valueOf(
  conversion: Conversion,
  scope: Scope,
  name: string,
  within: readonly string[] = [],
): Scalar | undefined {
  const place = scope.get(name.toLowerCase());
  if (!place || within.includes(name)) return undefined;
  if (isSecretName(name) || conversion.holdsPassword(String(place.value))) {
    place.note('review', 'It looks like a password, and was left out. Where it is needed, refer to a secret.');
    return undefined;
  }
  const value = place.value === '' ? '' : place.scalar();
  if (typeof value !== 'string') return value;
  let isComplete = true;
  const filled = value.replace(VAR_REFERENCE, (_, inner: string) => {
    const found = conversion.context.vars[inner] ?? valueOf(conversion, scope, inner, [...within, name]);
    isComplete &&= found !== undefined;
    return String(found);
  });
  return isComplete ? filled : undefined;
}

/**
 * Declares the variables that the converted definition uses. A pipeline's own value goes over an environment's, and that
 * over the stack's. A local run has no environment, so what only environments define gets the value of the first.
 */
export function convertVariables(conversion: Conversion, pipeline: Settings, stack: Settings | undefined): void {
  const { definition } = conversion;
  const outer = stack ? [stack.at('resources'), stack] : [];
  const environments = (stack?.at('environments').entries() ?? []).map(([name, place]) => ({
    name,
    scope: scopeOf(...outer, place, pipeline),
  }));
  const used = new Set([...JSON.stringify(definition).matchAll(VAR_REFERENCE)].map(([, name = '']) => name));
  for (const name of used) {
    const values = environments.map(({ scope }) => valueOf(conversion, scope, name));
    const local = valueOf(conversion, scopeOf(...outer, pipeline), name) ?? values[0];
    const isOwn = scopeOf(pipeline).has(name.toLowerCase());
    if (local !== undefined) definition.vars[name] = local;
    for (const [i, { name: environment }] of environments.entries()) {
      const value = values[i];
      // An environment's variables hold for all pipelines, so one that this pipeline fixes for itself stays out.
      if (value !== undefined && !(isOwn && value === local))
        conversion.environments.set(environment, { ...conversion.environments.get(environment), [name]: value });
    }
  }
  for (const scope of [scopeOf(...outer), scopeOf(pipeline), ...environments.map((one) => one.scope)])
    for (const place of scope.values())
      if (place.unread().length > 0) place.unused(`Nothing that became a part of ${conversion.name} uses it.`);
}
