/** Spark on this machine. It takes longer to start than to build a day, so one serves all dates of a job. */
import { existsSync, mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { HeadraceError } from '../../common/errors.js';
import { limiter } from '../../common/limit.js';
import type { SparkEngine } from '../../model/pipeline.js';
import { ownFile } from '../../platform/own-package.js';
import { Subprocess } from '../../platform/process.js';
import { Scratch } from '../../platform/scratch.js';
import type { Storage } from '../../storage/storage.js';
import { basePython, install } from '../python/packages.js';
import type { Cluster, ClusterAttempt, Order, Receipt } from './cluster.js';
import { SPARK } from './dialect.js';
import { ORDER, RECEIPT, settingsOf } from './spark.js';

const POLL_MS = 25;
const MAX_QUOTED_CHARACTERS = 1500;

interface Driver {
  readonly program: Subprocess;
  /** The driver takes its requests from the folders 1, 2, 3 and so on below this one. */
  readonly queue: string;
  readonly ended: Promise<void>;
  orders: number;
  failure?: HeadraceError;
}

function crashError({ tail }: Subprocess): HeadraceError {
  return new HeadraceError('CRASHED', {
    message: `Spark ended without a result: ${tail.join('\n').slice(-MAX_QUOTED_CHARACTERS).trim()}`,
    hint: 'If it ran out of memory, set spark.driver.memory under engine.settings.',
  });
}

/** Starts `spark-submit` when the first date needs it, and again if it has crashed. */
export class LocalSpark implements Cluster {
  readonly dialect = SPARK;
  readonly isLocal = true;
  private readonly scratch = new Scratch();
  private readonly inTurn = limiter(1);
  private driver?: Driver;

  constructor(
    private readonly engine: SparkEngine,
    private readonly storageAt: (location: string) => Storage,
  ) {}

  fulfil(order: Order, _attempt: ClusterAttempt, signal: AbortSignal): Promise<Receipt> {
    return this.inTurn(async () => {
      signal.throwIfAborted();
      if (!this.driver || this.driver.failure) this.driver = await this.start(signal);
      const { driver } = this;
      const folder = join(driver.queue, String(++driver.orders));
      mkdirSync(folder);
      writeFileSync(join(folder, 'partial'), JSON.stringify(order));
      renameSync(join(folder, 'partial'), join(folder, ORDER));
      while (!existsSync(join(folder, RECEIPT))) {
        if (signal.aborted) await this.stop();
        signal.throwIfAborted();
        if (driver.failure) throw driver.failure;
        await sleep(POLL_MS);
      }
      return JSON.parse(readFileSync(join(folder, RECEIPT), 'utf8')) as Receipt;
    });
  }

  /** Nothing outlives an order here. */
  async undo(): Promise<void> {}

  async close(): Promise<void> {
    await this.stop();
    await this.scratch.remove();
  }

  /** The script ends by itself when its JVM has gone. */
  private async stop(): Promise<void> {
    this.driver?.program.kill();
    await this.driver?.ended;
  }

  private async start(signal: AbortSignal): Promise<Driver> {
    const { engine, scratch } = this;
    const queue = scratch.file('queue');
    mkdirSync(queue);
    const jars = await Promise.all(
      engine.jars.map(({ location, name }) => this.storageAt(location).fetch(name, scratch)),
    );
    const packages = engine.packages.length > 0 && (await install({ extra: engine.packages }, signal, () => undefined));
    const settings = {
      'spark.ui.enabled': 'false',
      'spark.local.dir': queue,
      'spark.headrace.scratch': queue,
      ...settingsOf(engine),
    };
    const args = [
      ...['--master', 'local[*]', ...(jars.length > 0 ? ['--jars', jars.join()] : [])],
      ...Object.entries(settings).flatMap(([key, value]) => ['--conf', `${key}=${value}`]),
      ...[ownFile('functions/python/spark_job.py'), '--queue', queue, '--owner', String(process.pid)],
    ];
    const env = {
      SPARK_LOCAL_IP: '127.0.0.1',
      PYSPARK_PYTHON: basePython(),
      ...process.env,
      ...(packages && { PYTHONPATH: packages }),
    };
    const submit = process.env.SPARK_HOME ? join(process.env.SPARK_HOME, 'bin/spark-submit') : 'spark-submit';
    const program = new Subprocess([submit, ...args], {
      label: 'Spark',
      hint: 'Install Java and pyspark 3.5, and put spark-submit on the PATH or set SPARK_HOME.',
      cwd: queue,
      env,
      sharesGroup: true,
    });
    const ended = program.exited.then((code) => {
      driver.failure = code instanceof HeadraceError ? code : crashError(program);
    });
    const driver: Driver = { program, queue, orders: 0, ended };
    return driver;
  }
}
