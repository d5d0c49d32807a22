/** Reads a COBOL copybook into a layout of plain data. */
import { HeadraceError } from '../../../common/errors.js';

export interface CobolNumber {
  readonly usage: 'zoned' | 'packed' | 'binary' | 'float';
  readonly digits: number;
  /** Negative if the picture ends in P. */
  readonly scale: number;
  readonly signed: boolean;
  readonly signLeading?: boolean;
  readonly signSeparate?: boolean;
}

export interface CobolField {
  /** Absent from a FILLER. */
  readonly name?: string;
  /** The bytes of one occurrence, at most. */
  readonly size: number;
  readonly occurs?: number;
  readonly dependingOn?: string;
  /** It starts where the field before it does. */
  readonly redefines?: boolean;
  readonly fields?: readonly CobolField[];
  /** A field with neither this nor `fields` is text. */
  readonly number?: CobolNumber;
}

interface Entry {
  level: number;
  name?: string;
  picture?: string;
  usage?: CobolNumber['usage'] | 'single' | 'double';
  occurs?: number;
  dependingOn?: string;
  redefines?: string;
  signLeading?: boolean;
  signSeparate?: boolean;
  readonly children: Entry[];
}

const USAGES: [RegExp, Entry['usage']][] = [
  [/^DISPLAY$/, 'zoned'],
  [/^(COMP(UTATIONAL)?-3|PACKED-DECIMAL)$/, 'packed'],
  [/^(COMP(UTATIONAL)?(-[45])?|BINARY)$/, 'binary'],
  [/^COMP(UTATIONAL)?-1$/, 'single'],
  [/^COMP(UTATIONAL)?-2$/, 'double'],
];
const CLAUSE = /^(PIC(TURE)?|USAGE|OCCURS|REDEFINES|VALUES?|SIGN|LEADING|TRAILING|SYNC(HRONIZED)?|JUST(IFIED)?|BLANK)$/;
const NOISE = /^(USAGE|IS|SIGN|CHARACTER|TIMES|JUST(IFIED)?|RIGHT|BLANK|WHEN|ZERO(E?S)?|GLOBAL|EXTERNAL)$/;
const MAX_RECORD = 16 * 1024 * 1024;

function refuse(problem: string, hint = 'Correct the copybook.'): never {
  throw new HeadraceError('BAD_DEFINITION', { message: `The copybook ${problem}.`, hint });
}

const usageOf = (word: string): Entry['usage'] => USAGES.find(([pattern]) => pattern.test(word))?.[1];
const columnName = (word: string): string => word.replaceAll('-', '_');

/** The words of each statement. Card images have a margin of six columns, and end at the 72nd. */
function statements(text: string): string[][] {
  const lines = text.split('\n').map((line) => line.replace(/^\t+/, (tabs) => ' '.repeat(8 * tabs.length)));
  const cards = lines.every((line) => !/^ {0,5}\d\d? /.test(line) && /^(.{0,6}|.{6}[ */].*)$/.test(line));
  const code = lines
    .map((line) => (cards ? line.slice(6, 72) : line))
    .filter((line) => !/^(\s*\*|\/|\s*(EJECT|SKIP\d)\.?\s*$)/.test(line))
    .join('\n');
  const found: string[][] = [[]];
  for (const [word] of code.matchAll(/\*>.*|\w?'[^'\n]*'|\w?"[^"\n]*"|\.(?!\S)|(?:[^\s.,;]|[.,;](?=\S))+/g)) {
    if (word === '.') found.push([]);
    else if (!word.startsWith('*>')) found.at(-1)?.push(word);
  }
  return found.filter((words) => words.length > 0 && !['66', '88'].includes(words[0] ?? ''));
}

function parseEntry(words: readonly string[]): Entry {
  const entry: Entry = { level: Number(words[0]), children: [] };
  const fail = (word = 'nothing'): never => refuse(`has ${word} where it cannot be read, in "${words.join(' ')}"`);
  if (!(entry.level >= 1 && entry.level <= 49)) fail(words[0]);
  let at = 1;
  const peek = (): string => words[at]?.toUpperCase() ?? '';
  const take = (word: string): boolean => peek() === word && ++at > 0;
  const next = (): string => words[at++] ?? fail();
  const whole = (): number => (/^\d+$/.test(peek()) ? Number(next()) : fail(words[at]));
  const atClause = (): boolean => at >= words.length || CLAUSE.test(peek()) || usageOf(peek()) !== undefined;
  if (!atClause() && !take('FILLER')) entry.name = columnName(next());
  while (at < words.length) {
    const word = next().toUpperCase();
    if (/^PIC(TURE)?$/.test(word)) {
      take('IS');
      entry.picture = next().toUpperCase();
    } else if (word === 'OCCURS') {
      entry.occurs = whole();
      if (take('TO')) entry.occurs = whole();
    } else if (word === 'DEPENDING') {
      take('ON');
      entry.dependingOn = columnName(next()).toUpperCase();
      while (take('OF') || take('IN')) next();
    } else if (word === 'REDEFINES') entry.redefines = columnName(next());
    else if (word === 'LEADING' || word === 'TRAILING') entry.signLeading = word === 'LEADING';
    else if (word === 'SEPARATE') entry.signSeparate = true;
    else if (/^(VALUES?|INDEXED|(A|DE)SCENDING)$/.test(word)) while (!atClause() && peek() !== 'DEPENDING') at++;
    else if (word.startsWith('SYNC'))
      refuse(`aligns ${entry.name} with SYNC`, 'Write the slack bytes as a FILLER, and remove SYNC.');
    else if (!NOISE.test(word)) entry.usage = usageOf(word) ?? fail(word);
  }
  return entry;
}

function elementary({ name, picture, usage = 'zoned', signLeading, signSeparate }: Entry): CobolField {
  if (usage === 'single' || usage === 'double')
    return { size: usage === 'single' ? 4 : 8, number: { usage: 'float', digits: 0, scale: 0, signed: true } };
  if (picture === undefined) return refuse(`gives ${name ?? 'a FILLER'} no PICTURE`);
  const symbols = picture.replace(/(.)\((\d{1,7})\)/g, (_, symbol: string, times: string) => symbol.repeat(+times));
  const [, sign, before = '', after = '', zeros = ''] =
    /^(S?)(9*)(?:V(9*))?()$/.exec(symbols) ??
    /^(S?)(9+)()(P+)V?$/.exec(symbols) ??
    /^(S?)()V?(P+9+)$/.exec(symbols) ??
    [];
  if (sign === undefined) {
    // An edited number, such as ZZ9.99-, is text on the disk.
    if (usage === 'zoned' && /^([AX9Z*+\-.,/B0$]|CR|DB)+$/.test(symbols)) return { size: symbols.length };
    return refuse(`gives ${name} the PICTURE ${picture}, which is not supported`);
  }
  const digits = before.length + after.replaceAll('P', '').length;
  if (digits === 0 || before.length + after.length + zeros.length > (usage === 'binary' ? 18 : 38))
    refuse(`gives ${name} a number of digits that its usage cannot hold`);
  const signed = sign === 'S';
  const sizes = {
    zoned: digits + Number(signed && signSeparate === true),
    packed: (digits >> 1) + 1,
    binary: digits <= 4 ? 2 : digits <= 9 ? 4 : 8,
    float: 8,
  };
  const scale = after.length - zeros.length;
  return { size: sizes[usage], number: { usage, digits, scale, signed, signLeading, signSeparate } };
}

/** The bytes that these fields take at most. */
export function sizeOf(fields: readonly CobolField[]): number {
  let [start, end] = [0, 0];
  for (const { redefines, size, occurs = 1 } of fields) {
    if (!redefines) start = end;
    end = Math.max(end, start + size * occurs);
  }
  return end;
}

function layOut(entries: readonly Entry[], parent: Partial<Entry>, counters: Set<string>): CobolField[] {
  let area: (string | undefined)[] = [];
  const names = new Set<string>();
  return entries.map((own) => {
    const entry = { usage: parent.usage, signLeading: parent.signLeading, signSeparate: parent.signSeparate, ...own };
    const { name, occurs, dependingOn, redefines } = entry;
    const key = name?.toUpperCase();
    if (redefines !== undefined && !area.includes(redefines.toUpperCase()))
      refuse(`has ${name} redefine ${redefines}, which is not the field before it`);
    area = [...(redefines === undefined ? [] : area), key];
    if (key !== undefined && names.size === names.add(key).size) refuse(`has ${name} twice in one group`);
    if (dependingOn !== undefined && !counters.has(dependingOn))
      refuse(`has ${name} depend on ${dependingOn}, which is not a number before it`);
    const fields = entry.children.length > 0 ? layOut(entry.children, entry, counters) : undefined;
    const shape: CobolField = fields ? { size: sizeOf(fields), fields } : elementary(entry);
    if (key !== undefined && shape.number) counters.add(key);
    return { ...shape, name, occurs, dependingOn, redefines: redefines === undefined ? undefined : true };
  });
}

/** The fields of a record. A single level 01 is left out, and several are alternatives. */
export function parseCopybook(text: string): CobolField[] {
  const root: Entry = { level: 0, children: [] };
  const open = [root];
  for (const entry of statements(text).map(parseEntry)) {
    while ((open.at(-1) as Entry).level >= entry.level) open.pop();
    if (entry.level === 1) entry.redefines ??= root.children[0]?.name;
    open.at(-1)?.children.push(entry);
    open.push(entry);
  }
  const top = layOut(root.children, root, new Set());
  const fields = (top.length === 1 && root.children[0]?.level === 1 && top[0]?.fields) || top;
  if (sizeOf(fields) === 0) refuse('describes no field');
  if (sizeOf(fields) > MAX_RECORD) refuse('describes a record of more than 16 MB');
  return [...fields];
}
