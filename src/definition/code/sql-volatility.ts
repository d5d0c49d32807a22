/** Finds what makes a query give other rows each time that it runs. */
import { lineOfNode, nodesOf, type SqlNode, type SqlTree } from './sql-tree.js';

export interface VolatileUse {
  /** It is spelled as in SQL: `now()`, `current_date`. */
  readonly name: string;
  readonly dependsOn: 'clock' | 'chance';
  readonly line: number;
}

/** The parser takes these for columns, since they have no brackets. */
const CLOCK_WORDS = new Set(['current_date', 'current_time', 'current_timestamp', 'localtime', 'localtimestamp']);

const CLOCK_FUNCTIONS = new Set([
  ...CLOCK_WORDS,
  ...['now', 'today', 'ago', 'get_current_time', 'get_current_timestamp', 'transaction_timestamp'],
  ...['current_localtime', 'current_localtimestamp', 'curdate'],
]);

/** With an argument, some of these take a seed or mean something else. */
const CHANCE_FUNCTIONS = new Set(['random', 'rand', 'randn', 'uuid', 'uuidv4', 'uuidv7', 'gen_random_uuid']);

function volatilityOf(node: SqlNode): Omit<VolatileUse, 'line'> | undefined {
  const { column_names: names = [], children = [], sample } = node;
  const word = names.join('.').toLowerCase();
  if (CLOCK_WORDS.has(word)) return { name: word, dependsOn: 'clock' };
  const called = node.function_name?.toLowerCase() ?? '';
  // With one argument, age measures up to today.
  if (CLOCK_FUNCTIONS.has(called) || (called === 'age' && children.length === 1))
    return { name: `${called}()`, dependsOn: 'clock' };
  if (CHANCE_FUNCTIONS.has(called) && children.length === 0) return { name: `${called}()`, dependsOn: 'chance' };
  return sample?.seed === -1 ? { name: 'A sample without a seed', dependsOn: 'chance' } : undefined;
}

/** Lists each use of the clock or of chance in a query. */
export function volatileUses(tree: SqlTree): VolatileUse[] {
  return nodesOf(tree).flatMap(({ node }) => {
    const found = volatilityOf(node);
    return found ? { ...found, line: lineOfNode(tree, node) } : [];
  });
}
