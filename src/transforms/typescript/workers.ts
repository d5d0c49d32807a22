import { writeFileSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import { Worker } from 'node:worker_threads';
import { redact } from '../../common/redact.js';
import type { TypeScriptStep } from '../../model/step.js';
import { ownFile } from '../../platform/own-package.js';
import { Scratch } from '../../platform/scratch.js';

/**
 * The threads of one run. User code runs apart so that a time limit can stop even an endless loop, and so that what it
 * prints or does to `process` cannot harm the run. A thread is used again for the next date.
 */
export class Workers {
  private readonly idle: Worker[] = [];
  private readonly modules = new Map<TypeScriptStep, string>();
  private readonly scratch = new Scratch();
  private readonly kept = new Map<string, { close(): Promise<void> }>();

  /** Keeps something else that is costly to start, and closes it with the run. */
  keep<T extends { close(): Promise<void> }>(key: string, make: () => T): T {
    if (!this.kept.has(key)) this.kept.set(key, make());
    return this.kept.get(key) as T;
  }

  /** Writes a step's bundle out, once, and returns the URL from which a thread imports it. */
  moduleUrl(step: TypeScriptStep): string {
    let url = this.modules.get(step);
    if (url === undefined) {
      const path = this.scratch.file('mjs');
      writeFileSync(path, step.code);
      this.modules.set(step, (url = pathToFileURL(path).href));
    }
    return url;
  }

  /** Returns an idle thread, or starts one. */
  take(): Worker {
    const reused = this.idle.pop();
    if (reused) return reused;
    const worker = new Worker(ownFile('dist/src/transforms/typescript/worker.js'), {
      stdout: true,
      stderr: true,
      execArgv: [],
    });
    for (const output of [worker.stdout, worker.stderr])
      output.setEncoding('utf8').on('data', (text: string) => process.stderr.write(redact(text)));
    // Something that the code left running may end the thread between two tasks.
    const forget = (): void => void (this.idle.includes(worker) && this.idle.splice(this.idle.indexOf(worker), 1));
    return worker.on('error', forget).on('exit', forget);
  }

  /** Keeps a thread that has finished its task for the next. */
  giveBack(worker: Worker): void {
    this.idle.push(worker);
  }

  /** Ends the idle threads and all that is kept. */
  async close(): Promise<void> {
    await Promise.all(this.idle.splice(0).map((worker) => worker.terminate()));
    await Promise.all([...this.kept.values()].map((one) => one.close()));
    await this.scratch.remove();
  }
}
