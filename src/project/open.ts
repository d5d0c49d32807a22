/** Opens a project on its local lake, or on a deployed one. */
import { join, resolve } from 'node:path';
import { usageError } from '../common/errors.js';
import { loadPipelines } from '../definition/load.js';
import { discover, type ProjectFiles } from '../definition/read/discover.js';
import { resolveEnvironment } from '../definition/resolve/deploy.js';
import { Engine } from '../engines/duckdb/engine.js';
import { LEDGER_FILE } from '../lake/layout.js';
import { isUrl, withPlaces } from '../lake/places.js';
import { Ledger } from '../ledger/ledger.js';
import { SqliteStore } from '../ledger/sqlite-store.js';
import type { Environment } from '../model/environment.js';
import type { Pipeline } from '../model/pipeline.js';
import { ENVIRONMENT, Secrets } from '../secrets/secrets.js';
import { storageAt } from '../storage/storages.js';
import { OpenProject, type ProjectOptions } from './project.js';

async function openLocal(
  files: ProjectFiles,
  { lake, vars = {} }: ProjectOptions,
  engine: Engine,
): Promise<OpenProject> {
  const folder = lake === undefined ? join(files.root, '.headrace') : resolve(lake);
  const store = new SqliteStore(join(folder, LEDGER_FILE));
  try {
    const ledger = await Ledger.open(store);
    const pipelines = await loadPipelines(files, {
      vars,
      lake: folder,
      parse: engine.parse,
      summaries: (name) => ledger.summaries(name),
    });
    return new OpenProject(pipelines, {
      ledger,
      lake: withPlaces(storageAt(folder), (location) =>
        storageAt(isUrl(location) ? location : resolve(folder, location)),
      ),
      engine,
      storageAt,
      secrets: new Secrets(ENVIRONMENT),
      now: () => new Date(),
    });
  } catch (error) {
    store.close();
    throw error;
  }
}

/** A project's pipelines as they are in an environment. It asks nothing of AWS. */
async function loadDeployable(
  files: ProjectFiles,
  name: string,
  engine: Engine,
): Promise<{ environment: Environment; pipelines: Pipeline[] }> {
  const environment = resolveEnvironment(files.project, name);
  return {
    environment,
    pipelines: await loadPipelines(files, {
      vars: {},
      environment,
      parse: engine.parse,
      summaries: async () => new Map(),
    }),
  };
}

async function openDeployed(
  files: ProjectFiles,
  { env = '', lake, vars }: ProjectOptions,
  engine: Engine,
): Promise<OpenProject> {
  if (lake !== undefined)
    throw usageError('--lake and --env cannot be used together.', "An environment's lake is its bucket.");
  if (vars !== undefined)
    throw usageError(
      '--var and --env cannot be used together.',
      'Set the variable for the environment in headrace.yaml, and deploy.',
    );
  const { environment, pipelines } = await loadDeployable(files, env, engine);
  const [{ DeployedProject, findDeployments }, { connect }] = await Promise.all([
    import('./deployed-project.js'),
    import('../aws/deployment.js'),
  ]);
  const deployments = await findDeployments(environment);
  return new DeployedProject(pipelines, { ...(await connect(deployments[0])), engine }, environment, deployments);
}

/** Loads a project's definitions, and opens its lake and ledger. */
export async function open(options: ProjectOptions = {}): Promise<OpenProject> {
  const files = await discover(options.pipeline);
  const engine = new Engine(process.env.HEADRACE_MEMORY_LIMIT);
  try {
    return await (options.env === undefined ? openLocal : openDeployed)(files, options, engine);
  } catch (error) {
    await engine.close();
    throw error;
  }
}

/** Checks the definitions as they are in an environment, which need not be deployed. */
export async function checkDeployable(
  pipeline: string | undefined,
  env: string,
): Promise<{ environment: Environment; pipelines: Pipeline[]; root: string }> {
  const files = await discover(pipeline);
  const engine = new Engine();
  return { ...(await loadDeployable(files, env, engine).finally(() => engine.close())), root: files.root };
}
