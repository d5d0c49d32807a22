/** Takes a query's WITH clause off, for the databases that allow none in a subquery. */

const COMMENT = String.raw`--.*|/\*[\s\S]*?\*/`;
const QUOTED = String.raw`'(?:[^']|'')*'|"[^"]*"|\[(?:[^\]]|\]\])*\]|` + '`[^`]*`';
const TOKEN = new RegExp(String.raw`(?<comment>${COMMENT})|${QUOTED}|\w+|\S`, 'g');

/** Returns the clause, which is empty if the query has none, and the rest of the query. */
export function splitWithClause(query: string): { withClause: string; body: string } {
  // On SQL Server it is a habit to write a semicolon before WITH.
  const tokens = [...query.matchAll(TOKEN)].filter((token) => !token.groups?.comment && token[0] !== ';');
  const [first] = tokens;
  let depth = 0;
  for (const [i, [text]] of first?.[0].toLowerCase() === 'with' ? tokens.entries() : []) {
    depth += Number(text === '(') - Number(text === ')');
    const next = tokens[i + 1];
    // Within the clause, a closing bracket is followed by AS after a list of columns, and by a comma after a query.
    const endsClause = text === ')' && depth === 0 && next !== undefined && !/^(as|,)$/i.test(next[0]);
    if (endsClause) return { withClause: query.slice(first?.index, next.index), body: query.slice(next.index) };
  }
  return { withClause: '', body: query };
}
