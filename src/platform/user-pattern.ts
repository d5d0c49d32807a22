/**
 * Runs a regular expression from a definition under a time limit. Some take hours over a short text, and while one
 * runs, neither a timeout nor a signal is noticed. Only `node:vm` can interrupt it.
 */
import { setImmediate } from 'node:timers/promises';
import { createContext, Script } from 'node:vm';
import { HeadraceError } from '../common/errors.js';

/** How long matching may go on before timers and signals have their turn. */
const SLICE_MS = 250;
/** How long one text may take. */
const MAX_MATCH_MS = 3000;

let runner: { readonly script: Script; readonly context: { work?: () => void } } | undefined;

/** Runs `work`, and cuts it off if the time is up. */
function runFor(timeout: number, work: () => void): void {
  runner ??= { script: new Script('work()'), context: createContext({}) };
  runner.context.work = work;
  try {
    runner.script.runInContext(runner.context, { timeout });
  } catch (error) {
    if ((error as { code?: unknown }).code !== 'ERR_SCRIPT_EXECUTION_TIMEOUT') throw error;
  } finally {
    runner.context.work = undefined;
  }
}

/** A pattern of the user's, which fails its task rather than hang the run. */
export class UserPattern {
  private readonly regex: RegExp;

  /** `key` names the setting in an error. */
  constructor(
    private readonly key: string,
    source: string,
    flags?: string,
  ) {
    this.regex = new RegExp(source, flags);
  }

  /** The first match in one text. */
  exec(text: string): RegExpExecArray | null {
    const results: (RegExpExecArray | null)[] = [];
    this.advance([text], results, (one) => this.regex.exec(one));
    return results[0] ?? null;
  }

  /** Whether each text has a match. */
  testEach(texts: readonly string[], signal: AbortSignal): Promise<boolean[]> {
    return this.map(texts, (text) => this.regex.test(text), signal);
  }

  /** Each text without its matches. */
  deleteFromEach(texts: readonly string[], signal: AbortSignal): Promise<string[]> {
    const everywhere = new RegExp(this.regex, `${this.regex.flags}g`);
    return this.map(texts, (text) => text.replace(everywhere, ''), signal);
  }

  private async map<T>(texts: readonly string[], apply: (text: string) => T, signal: AbortSignal): Promise<T[]> {
    const results: T[] = [];
    while (results.length < texts.length) {
      if (results.length > 0) await setImmediate();
      signal.throwIfAborted();
      this.advance(texts, results, apply);
    }
    return results;
  }

  /** Adds at least one result, or fails. */
  private advance<T>(texts: readonly string[], results: T[], apply: (text: string) => T): void {
    const next = results.length;
    runFor(SLICE_MS, () => {
      for (let i = next; i < texts.length; i++) results.push(apply(texts[i] as string));
    });
    if (results.length > next) return;
    const text = texts[next] as string;
    runFor(MAX_MATCH_MS, () => results.push(apply(text)));
    if (results.length > next) return;
    throw new HeadraceError('LIMIT_EXCEEDED', {
      message: `The pattern of ${this.key} took more than ${MAX_MATCH_MS / 1000} s over "${text.slice(0, 100)}", and was stopped.`,
      hint: 'Simplify it. A repeat within a repeat, as in (a+)+, can try every way to divide the text.',
    });
  }
}
