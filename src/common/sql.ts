/** A name, quoted for SQL. */
export function identifier(name: string): string {
  return `"${name.replaceAll('"', '""')}"`;
}

/** Text, quoted for SQL. A NUL would end the statement, so it is spelled out. */
export function literal(text: string): string {
  const quoted = `'${text.replaceAll("'", "''")}'`;
  return text.includes('\0') ? `(${quoted.replaceAll('\0', "' || chr(0) || '")})` : quoted;
}

export interface SqlToken {
  readonly kind: 'code' | 'string' | 'raw-string' | 'name' | 'comment';
  /** The text includes its quotes. */
  readonly text: string;
}

const QUOTED = new RegExp(
  [
    String.raw`(?<comment>--[^\r\n]*|/\*[\s\S]*?\*/)`,
    String.raw`(?<raw>(?<![\w$])[eE]'(?:[^'\\]+|\\[\s\S]|'')*(?:'|\\?$)|(?<![\w$])(?<tag>\$(?:[A-Za-z_]\w*)?\$)[\s\S]*?(?:\k<tag>|$))`,
    // A date expression may hold quotes of its own, and is not SQL.
    String.raw`(?<code>@\{[^{}\n]*\})`,
    String.raw`(?<string>'(?:@\{[^{}\n]*\}|[^'@]+|@|'')*(?:'|$))`,
    String.raw`"(?:[^"]+|"")*(?:"|$)`,
  ].join('|'),
  'g',
);

function kindOfMatch({ comment, raw, string }: Readonly<Record<string, string | undefined>>): SqlToken['kind'] {
  if (comment) return 'comment';
  if (raw) return 'raw-string';
  return string ? 'string' : 'name';
}

/** Splits SQL just far enough to tell code from strings, quoted names and comments. */
export function sqlTokens(sql: string): SqlToken[] {
  const tokens: SqlToken[] = [];
  let done = 0;
  for (const match of sql.matchAll(QUOTED)) {
    const groups = match.groups ?? {};
    if (groups.code !== undefined) continue;
    if (match.index > done) tokens.push({ kind: 'code', text: sql.slice(done, match.index) });
    tokens.push({ kind: kindOfMatch(groups), text: match[0] });
    done = match.index + match[0].length;
  }
  if (done < sql.length) tokens.push({ kind: 'code', text: sql.slice(done) });
  return tokens;
}

/** Blanks comments and drops closing semicolons, so that the statement can stand in brackets. Lines keep their numbers. */
export function bareStatement(sql: string): string {
  const parts = sqlTokens(sql).map(({ kind, text }) => (kind === 'comment' ? text.replace(/[^\n]+/g, ' ') : text));
  let bare = parts.join('').trimEnd();
  while (bare.endsWith(';')) bare = bare.slice(0, -1).trimEnd();
  return bare;
}
