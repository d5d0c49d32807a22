/** Real servers for the tests, each on 127.0.0.1 at a free port. `scripts/services/install.sh` installs them. */
import { execFile, execFileSync } from 'node:child_process';
import {
  chmodSync,
  chownSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { connect, createServer } from 'node:net';
import { homedir, tmpdir, userInfo } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import mysql from 'mysql2/promise';
import pg from 'pg';
import { onTestFinished } from 'vitest';
import { start } from './sandbox.js';

const run = promisify(execFile);
const HOME =
  process.env.HEADRACE_SERVICES ?? join(process.env.XDG_CACHE_HOME ?? join(homedir(), '.cache'), 'headrace-services');
export const JARS = join(HOME, 'jars');
export const PYTHON = join(HOME, 'python/bin/python');
/** The one name in the servers' certificates. Nothing looks it up. */
export const SERVER_NAME = 'db.test';
export const PASSWORD = 'p4ss "w0rd" %$&';
process.env.TEST_PASSWORD = PASSWORD;

export const INSTALLED = existsSync(join(HOME, 'python.txt'));
if (!INSTALLED) {
  const message = 'The test servers are not installed. Run scripts/services/install.sh as root.';
  if (process.env.CI) throw new Error(message);
  console.warn(`Skipping. ${message}`);
}

export function jar(prefix) {
  return join(JARS, (INSTALLED && readdirSync(JARS).find((name) => name.startsWith(prefix))) || prefix);
}

export function listen(server) {
  return new Promise((resolve) => server.listen(0, '127.0.0.1', () => resolve(server.address().port)));
}

export async function freePorts(count) {
  const servers = Array.from({ length: count }, () => createServer());
  const ports = await Promise.all(servers.map(listen));
  await Promise.all(servers.map((server) => new Promise((resolve) => server.close(resolve))));
  return ports;
}

/** A way to a port that breaks once so many bytes have passed in either direction. */
export async function breakingAfter(bytes, port) {
  const server = createServer((client) => {
    const upstream = connect(port, '127.0.0.1');
    let passed = 0;
    const cut = () => [client, upstream].forEach((socket) => socket.destroy());
    for (const [from, to] of [
      [client, upstream],
      [upstream, client],
    ]) {
      from.on('error', cut).on('close', cut);
      from.on('data', (chunk) => ((passed += chunk.length) > bytes ? cut() : to.write(chunk)));
    }
  });
  onTestFinished(() => void server.close());
  return listen(server);
}

/** A folder with a certificate for 127.0.0.1 and `SERVER_NAME`. Databases refuse to run as root, so they get its `owner`. */
async function folder(user) {
  const dir = mkdtempSync(join(tmpdir(), 'headrace-server-'));
  const id = (flag) => Number(execFileSync('id', [flag, user]));
  const owner = user && process.getuid() === 0 ? { uid: id('-u'), gid: id('-g') } : {};
  if (owner.uid) chownSync(dir, owner.uid, owner.gid);
  const options = { cwd: dir, ...owner };
  const request = `req -x509 -newkey rsa:2048 -nodes -days 2 -subj /CN=test -addext subjectAltName=IP:127.0.0.1,DNS:${SERVER_NAME} -keyout key.pem -out cert.pem`;
  await run('openssl', request.split(' '), options);
  chmodSync(join(dir, 'key.pem'), 0o600);
  return { dir, options, ca: join(dir, 'cert.pem'), key: join(dir, 'key.pem') };
}

/** Starts a server, and waits until `probe` succeeds. */
async function serve(command, args, { dir, options, ca }, probe, signal = 'SIGKILL') {
  const { child, done, output } = start(command, args, options);
  const stop = async () => {
    child.kill(signal);
    await done;
    rmSync(dir, { recursive: true, force: true, maxRetries: 5 });
  };
  for (let tries = 0; ; tries++) {
    try {
      return { stop, ca, client: await probe(output) };
    } catch (cause) {
      if (child.exitCode === null && tries < 2400) await sleep(100);
      else
        throw await stop().then(
          () => new Error(`${command} did not start: ${output.stdout}${output.stderr}`, { cause }),
        );
    }
  }
}

const printed = (pattern) => (output) => {
  if (!pattern.test(output.stdout + output.stderr)) throw new Error(`It has not printed ${pattern}.`);
};

export async function startPostgres() {
  const [place, [port]] = await Promise.all([folder('postgres'), freePorts(1)]);
  const bin = `/usr/lib/postgresql/${readdirSync('/usr/lib/postgresql').at(-1)}/bin`;
  writeFileSync(join(place.dir, 'password'), PASSWORD);
  await run(
    `${bin}/initdb`,
    '-D data -U etl -A scram-sha-256 --pwfile password -E UTF8 --no-locale --no-sync'.split(' '),
    place.options,
  );
  const settings = [
    'listen_addresses=127.0.0.1',
    `port=${port}`,
    'unix_socket_directories=',
    'fsync=off',
    'ssl=on',
    `ssl_cert_file=${place.ca}`,
    `ssl_key_file=${place.key}`,
  ];
  const probe = async () => {
    const client = new pg.Client({ host: '127.0.0.1', port, user: 'etl', password: PASSWORD, database: 'postgres' });
    await client.on('error', () => undefined).connect();
    return client;
  };
  const server = await serve(
    `${bin}/postgres`,
    ['-D', 'data', ...settings.flatMap((one) => ['-c', one])],
    place,
    probe,
    'SIGQUIT',
  );
  const sql = async (text) => (await server.client.query({ text, rowMode: 'array' })).rows;
  return { ...server, port, sql, url: (at = port) => `postgres://127.0.0.1:${at}/postgres` };
}

export async function startMariaDb() {
  const [place, [port]] = await Promise.all([folder('mysql'), freePorts(1)]);
  const data = ['--no-defaults', `--datadir=${place.dir}/data`, '--innodb-log-file-size=16M'];
  await run('mariadb-install-db', [...data, '--skip-test-db'], place.options);
  writeFileSync(
    join(place.dir, 'init.sql'),
    `create database shop character set utf8mb4;\ncreate user etl@'127.0.0.1' identified by '${PASSWORD}';\ngrant all on shop.* to etl@'127.0.0.1' with grant option;\ngrant create user on *.* to etl@'127.0.0.1';\n`,
  );
  const settings = [
    'bind-address=127.0.0.1',
    `port=${port}`,
    `socket=${place.dir}/socket`,
    `init-file=${place.dir}/init.sql`,
    'skip-name-resolve',
    `ssl-cert=${place.ca}`,
    `ssl-key=${place.key}`,
  ];
  const login = {
    host: '127.0.0.1',
    port,
    user: 'etl',
    password: PASSWORD,
    database: 'shop',
    multipleStatements: true,
    rowsAsArray: true,
  };
  const probe = async () => (await mysql.createConnection(login)).on('error', () => undefined);
  const server = await serve('/usr/sbin/mariadbd', [...data, ...settings.map((one) => `--${one}`)], place, probe);
  const sql = async (text) => (await server.client.query(text))[0];
  return { ...server, port, sql, url: (at = port) => `mysql://127.0.0.1:${at}/shop` };
}

const QUICK_JVM = ['-XX:TieredStopAtLevel=1', '-XX:+UseSerialGC'];

/** Sends each line of `text` with Java's own producer, once for each codec. The codec's name is the message's key. */
export function produceWithJava(broker, topic, codecs, text) {
  const program = join(import.meta.dirname, 'Produce.java');
  const running = run('java', [...QUICK_JVM, '-cp', `${JARS}/*`, program, broker, topic, ...codecs]);
  running.child.stdin.end(text);
  return running;
}

/** One node. `secure` is a second address, with TLS and SASL. With `iam`, that also takes tokens in the form of MSK's. */
export async function startKafka({ iam = false } = {}) {
  const [place, [port, secure, controller]] = await Promise.all([folder(), freePorts(3)]);
  await run('sh', ['-c', 'cat key.pem cert.pem > both.pem'], place.options);
  const listeners = `PLAINTEXT://127.0.0.1:${port},SASL_SSL://127.0.0.1:${secure}`;
  writeFileSync(
    join(place.dir, 'kafka.properties'),
    `process.roles=broker,controller
    node.id=1
    controller.quorum.voters=1@127.0.0.1:${controller}
    controller.listener.names=CONTROLLER
    listeners=${listeners},CONTROLLER://127.0.0.1:${controller}
    advertised.listeners=${listeners}
    listener.security.protocol.map=PLAINTEXT:PLAINTEXT,SASL_SSL:SASL_SSL,CONTROLLER:PLAINTEXT
    ssl.keystore.type=PEM
    ssl.keystore.location=both.pem
    sasl.enabled.mechanisms=PLAIN${iam ? ',OAUTHBEARER' : ''}
    listener.name.sasl_ssl.oauthbearer.sasl.jaas.config=org.apache.kafka.common.security.oauthbearer.OAuthBearerLoginModule required unsecuredLoginStringClaim_sub=broker;
    ${iam ? 'listener.name.sasl_ssl.oauthbearer.sasl.server.callback.handler.class=MskTokens' : ''}
    listener.name.sasl_ssl.plain.sasl.jaas.config=org.apache.kafka.common.security.plain.PlainLoginModule required user_etl='${PASSWORD}';
    log.dirs=${place.dir}/data
    auto.create.topics.enable=false
    offsets.topic.replication.factor=1
    transaction.state.log.replication.factor=1
    transaction.state.log.min.isr=1
    transaction.state.log.num.partitions=1`,
  );
  if (iam)
    await run(
      'javac',
      ['-proc:none', '-cp', jar('kafka-clients'), '-d', '.', join(import.meta.dirname, 'MskTokens.java')],
      place.options,
    );
  const java = [...QUICK_JVM, '-Xmx512m', '-cp', `${JARS}/*:.`];
  await run(
    'java',
    [...java, ...'kafka.tools.StorageTool format -t aGVhZHJhY2UtdGVzdGluZw -c kafka.properties'.split(' ')],
    place.options,
  );
  const server = await serve(
    'java',
    [...java, 'kafka.Kafka', 'kafka.properties'],
    place,
    printed(/Kafka Server started/),
  );
  return { ...server, broker: `127.0.0.1:${port}`, secure: `127.0.0.1:${secure}` };
}

/** Spark's Thrift server, which speaks Hive's protocol. Spark's jars hold Hive's JDBC driver too. */
export async function startThrift() {
  const [place, [port]] = await Promise.all([folder(), freePorts(1)]);
  const spark = (
    await run(PYTHON, ['-c', 'import importlib.util as u; print(u.find_spec("pyspark").submodule_search_locations[0])'])
  ).stdout.trim();
  place.options.env = { ...process.env, SPARK_HOME: spark, SPARK_LOCAL_IP: '127.0.0.1' };
  const settings = [
    'ui.enabled=false',
    'driver.bindAddress=127.0.0.1',
    'driver.host=127.0.0.1',
    'sql.shuffle.partitions=1',
    'sql.session.timeZone=UTC',
    `local.dir=${place.dir}`,
  ];
  const hive = [
    'server2.thrift.bind.host=127.0.0.1',
    `server2.thrift.port=${port}`,
    `exec.scratchdir=${place.dir}/scratch`,
  ];
  const args = [
    ...['--master', 'local[1]', '--driver-java-options', QUICK_JVM.join(' ')],
    ...settings.flatMap((one) => ['--conf', `spark.${one}`]),
    ...['--class', 'org.apache.spark.sql.hive.thriftserver.HiveThriftServer2', 'spark-internal'],
    ...hive.flatMap((one) => ['--hiveconf', `hive.${one}`]),
  ];
  const server = await serve(`${spark}/bin/spark-submit`, args, place, printed(/HiveThriftServer2 started/));
  return { ...server, url: `jdbc:hive2://127.0.0.1:${port}/default`, jars: `${spark}/jars` };
}

/** OpenSSH, which serves SFTP to the present user with a key of its own. */
export async function startSftp() {
  const [place, [port]] = await Promise.all([folder(), freePorts(1)]);
  const at = (name) => join(place.dir, name);
  for (const name of ['host', 'client']) await run('ssh-keygen', ['-q', '-t', 'ed25519', '-N', '', '-f', at(name)]);
  for (const type of ['rsa', 'ecdsa']) await run('ssh-keygen', ['-q', '-t', type, '-N', '', '-f', at(type)]);
  if (process.getuid() === 0) mkdirSync('/run/sshd', { recursive: true });
  const settings = [
    `ListenAddress 127.0.0.1:${port}`,
    ...['host', 'rsa', 'ecdsa'].map((name) => `HostKey ${at(name)}`),
    `AuthorizedKeysFile ${at('client.pub')}`,
  ];
  const others = [
    'StrictModes no',
    'PidFile none',
    'PasswordAuthentication no',
    'UsePAM yes',
    'ForceCommand internal-sftp',
    'DisableForwarding yes',
    'Subsystem sftp internal-sftp',
  ];
  writeFileSync(at('config'), [...settings, ...others].join('\n'));
  const server = await serve('/usr/sbin/sshd', ['-D', '-e', '-f', at('config')], place, printed(/listening/));
  const fingerprint = async (name) => (await run('ssh-keygen', ['-l', '-f', at(`${name}.pub`)])).stdout.split(' ')[1];
  const [hostKey, rsa, ecdsa] = await Promise.all(['host', 'rsa', 'ecdsa'].map(fingerprint));
  return {
    ...server,
    port,
    hostKey,
    otherHostKeys: { rsa, ecdsa },
    user: userInfo().username,
    privateKey: readFileSync(at('client'), 'utf8'),
  };
}
