/** The deployed runner on a local lake. Step Functions is played by `execute`, since the emulator keeps to no limits. */
import { onTestFinished } from 'vitest';
import { finish, start } from '../../src/aws/control.js';
import { recover } from '../../src/aws/recover.js';
import { work } from '../../src/aws/worker.js';
import { open } from '../../src/project/open.js';

/** Opens a sandbox's one pipeline as a stack would hold it. `overrides` replaces parts of its control function's world. */
export async function deploy(box, overrides = {}) {
  const project = await open({ pipeline: box.dir });
  onTestFinished(() => project.close());
  const { workspace } = project;
  const [pipeline] = project.pipelines;
  const started = new Map();
  const executions = {
    start: async (name, input) => void (started.has(name) || started.set(name, { input, status: 'RUNNING' })),
    find: async (name) => started.get(name),
  };
  const told = [];
  const control = {
    ...workspace,
    pipeline,
    executions,
    deployment: { landingBucket: 'landing' },
    mail: async (report) => told.push(report),
    announce: async () => {},
    ...overrides,
  };

  /** Plays one execution. `batch` stands for one call of a worker, and may throw as Step Functions would catch it. */
  async function execute(name, input, batch = (request) => work(workspace, pipeline, request)) {
    await executions.start(name, input);
    const { runId, problem } = await start(control, { name, startedAt: '2025-03-31T06:00:00.000Z' }, input);
    const batches = {};
    for (const { name: job } of problem ? [] : pipeline.jobs) {
      for (let more = true; more; batches[job] = (batches[job] ?? 0) + 1) {
        ({ more } = await batch({ runId, job }).catch((death) =>
          recover(workspace, pipeline, { runId, job, ...death }),
        ));
      }
    }
    const verdict = problem ? { problem } : await finish(control, runId, name);
    started.get(name).status = verdict.problem ? 'FAILED' : 'SUCCEEDED';
    return { ...verdict, batches };
  }
  return { workspace, pipeline, control, started, told, execute };
}
