import { mkdirSync, writeFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { dirname, join } from 'node:path';
import { findPython, type Python } from '../../engines/python/interpreter.js';
import type { PythonStep } from '../../model/step.js';
import { Scratch } from '../../platform/scratch.js';
import type { StepContext } from '../step.js';
import { Interpreter } from './interpreter.js';
import type { Program } from './protocol.js';

/** A task waits for a free interpreter about as long as it takes to start an interpreter and import its libraries. */
const MAX_WAIT_MS = 1000;

class Pool {
  private readonly idle: Interpreter[] = [];
  private readonly waiting: (() => void)[] = [];
  private lent = 0;

  constructor(private readonly python: Python) {}

  /** More interpreters than cores pay off only for slow tasks, so a further one starts only if none comes free. */
  async take(): Promise<Interpreter> {
    if (this.idle.length === 0 && this.lent >= availableParallelism()) {
      return new Promise((resolve) => {
        const wake = (): void => {
          clearTimeout(timer);
          this.waiting.splice(this.waiting.indexOf(wake), 1);
          resolve(this.next());
        };
        const timer = setTimeout(wake, MAX_WAIT_MS);
        this.waiting.push(wake);
      });
    }
    return this.next();
  }

  giveBack(interpreter: Interpreter): void {
    this.lent--;
    this.idle.push(interpreter);
    this.waiting[0]?.();
  }

  async close(): Promise<void> {
    await Promise.all(this.idle.splice(0).map((interpreter) => interpreter.close()));
  }

  private next(): Interpreter {
    let interpreter = this.idle.pop();
    while (interpreter?.alive === false) interpreter = this.idle.pop();
    this.lent++;
    return interpreter ?? new Interpreter(this.python);
  }
}

/** The Python processes of one run. Each is used again, for the next date and for other jobs with the same packages. */
export class Interpreters {
  private readonly pools = new Map<string | undefined, Pool>();
  private readonly programs = new Map<PythonStep, Program>();
  private readonly scratch = new Scratch();

  /** Writes a step's modules out. What runs is the code that was fingerprinted, not whatever its files hold by now. */
  program(step: PythonStep): Program {
    const known = this.programs.get(step);
    if (known) return known;
    const folder = this.scratch.file('modules');
    for (const { path, code } of step.modules) {
      mkdirSync(dirname(join(folder, path)), { recursive: true });
      writeFileSync(join(folder, path), code);
    }
    const files = Object.fromEntries(step.modules.map(({ path, file }) => [path, file]));
    const program = { folder, module: step.module, files };
    this.programs.set(step, program);
    return program;
  }

  /** Lends an interpreter that has the step's packages, for the time of `work`. */
  async lend<T>(
    { requirements }: PythonStep,
    context: StepContext,
    work: (interpreter: Interpreter) => Promise<T>,
  ): Promise<T> {
    if (!this.pools.has(requirements)) {
      const python = await findPython({ requirements }, context);
      this.pools.set(requirements, this.pools.get(requirements) ?? new Pool(python));
    }
    const pool = this.pools.get(requirements) as Pool;
    const interpreter = await pool.take();
    try {
      return await work(interpreter);
    } finally {
      pool.giveBack(interpreter);
    }
  }

  /** Ends every interpreter, and deletes the modules. */
  async close(): Promise<void> {
    await Promise.all([...this.pools.values()].map((pool) => pool.close()));
    await this.scratch.remove();
  }
}
