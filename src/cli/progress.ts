/** Shows a run as it goes, on standard error: one live line on a terminal, and a plain line now and then elsewhere. */
import { printable } from '../common/words.js';
import type { RunEvent } from '../run/run-context.js';
import { paint } from './output.js';

const EVERY_MS = { terminal: 100, elsewhere: 2000 };

/** Counts the events of one run. Call `stop` when the run has ended. */
export class Progress {
  private readonly jobs = new Map<string, { name: string; done: number; total: number }>();
  private readonly live = process.stderr.isTTY && process.env.TERM !== 'dumb';
  private readonly started = performance.now();
  private readonly timer = setInterval(() => this.show(), this.live ? EVERY_MS.terminal : EVERY_MS.elsewhere).unref();
  private shown = '';

  constructor(private readonly verbose: boolean) {}

  readonly onEvent = (event: RunEvent): void => {
    if (event.type === 'planned') {
      const done = this.jobs.get(`${event.pipeline}.${event.job}`)?.done ?? 0;
      this.jobs.set(`${event.pipeline}.${event.job}`, { name: event.job, done, total: done + event.builds });
    } else if (event.type === 'progress') {
      this.jobs.set(`${event.pipeline}.${event.job}`, { name: event.job, done: event.done, total: event.total });
    } else if (event.type === 'task') {
      const { pipeline, job, date, outcome } = event.task;
      const counts = this.jobs.get(`${pipeline}.${job}`);
      if (counts) counts.done++;
      if (this.verbose) this.say(`${job}${date ? ` ${date}` : ''}: ${outcome}`);
    } else if (event.level !== 'debug' || this.verbose) {
      const text = `${event.job}${event.date ? ` ${event.date}` : ''}: ${event.message}`;
      this.say(paint(event.level === 'info' ? undefined : 'yellow', text, process.stderr));
    }
  };

  /** Prints a line that stays, in place of the live one. */
  say(line: string): void {
    process.stderr.write(`${this.live ? '\r\x1b[K' : ''}${line}\n`);
  }

  /** Stops the timer and clears the live line. */
  stop(): void {
    clearInterval(this.timer);
    if (this.live && this.shown) process.stderr.write('\r\x1b[K');
  }

  private show(): void {
    const active = [...this.jobs.values()].filter(({ done, total }) => done < total);
    const text = printable(active.map(({ name, done, total }) => `${name} ${done}/${total}`).join(', '));
    if (text === '' || (!this.live && text === this.shown)) return;
    this.shown = text;
    const seconds = `${Math.floor((performance.now() - this.started) / 1000)}s`;
    if (!this.live) return this.say(`[${seconds}] ${text}`);
    const filled = Math.floor(
      (20 * active.reduce((sum, job) => sum + job.done, 0)) / active.reduce((sum, job) => sum + job.total, 0),
    );
    const line = `${'█'.repeat(filled)}${'░'.repeat(20 - filled)} ${seconds} ${text}`;
    process.stderr.write(`\r\x1b[K${line.slice(0, (process.stderr.columns || 80) - 1)}`);
  }
}
