/** Inferencer's regular expressions, in the forms that Headrace takes. */

/** The one text that a pattern matches, if it has no special characters. */
export function literalOf(pattern: string): string | undefined {
  if (!/^([^\\^$.|?*+()[\]{}]|\\[^\w]|\\[tnr]|\\x[\da-f]{2}|\\u[\da-f]{4})+$/i.test(pattern)) return undefined;
  return pattern.replace(/\\([^\w])/g, '$1');
}

/** Spells out the control characters in a text, so that they can be seen. */
export function spelledOut(text: string): string {
  return text.replace(/\p{Cc}/gu, (character) =>
    '\t\n\r'.includes(character)
      ? JSON.stringify(character).slice(1, -1)
      : `\\x${character.charCodeAt(0).toString(16).padStart(2, '0')}`,
  );
}

/** Java lets a backslash stand before a line break. */
export function toRegex(pattern: string): string | undefined {
  const spelled = spelledOut(
    pattern.replace(/\\([^])/g, (escape, next: string) => (/\p{Cc}/u.test(next) ? next : escape)),
  );
  // Where JavaScript has no such escape, it silently takes the letter.
  if (/\\[pPQEAZzGRhH]|&&/.test(spelled.replaceAll('\\\\', ''))) return undefined;
  try {
    new RegExp(spelled);
    return spelled;
  } catch {
    return undefined;
  }
}

/** The pattern with only its group number `wanted`, counted from 0, left capturing. */
export function withOneGroup(pattern: string, wanted: number): string | undefined {
  let groups = 0;
  const result = pattern.replace(/\\[^]|\[(?:\\[^]|[^\]\\])*\]|(\((?!\?)|\(\?<\w+>)/g, (piece, opening?: string) => {
    if (opening === undefined) return piece;
    return groups++ === wanted ? '(' : '(?:';
  });
  return groups > wanted ? result : undefined;
}

/** A file pattern for the same names. It is `exact` unless it also matches others. */
export function toGlob(pattern: string): { glob: string; exact: boolean } | undefined {
  let [glob, exact] = ['', true];
  for (const [, atom = '', repeat] of pattern
    .replace(/^\^|\$$/g, '')
    .matchAll(/(\\[^]|\[[^\]]*\]|[^])([*+]|\{\d+\})?/g)) {
    const isClass = atom === '.' || /^(\[.|\\[dw])/.test(atom);
    const one = isClass ? '?' : literalOf(atom);
    if (/^[()]$/.test(atom) && !repeat) continue;
    if (one === undefined || (!isClass && (repeat !== undefined || /[*?{}\\]/.test(one)))) return undefined;
    exact &&= !isClass || atom === '.';
    if (repeat === '*') glob += '*';
    else if (repeat === '+') glob += '?*';
    else glob += one.repeat(repeat ? parseInt(repeat.slice(1)) : 1);
  }
  return { glob, exact };
}
