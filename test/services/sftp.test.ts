import { createHash } from 'node:crypto';
import { utimesSync } from 'node:fs';
import ssh2 from 'ssh2';
import { afterAll, afterEach, beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest';
import { startProxy } from '../support/proxy.js';
import { sandbox } from '../support/sandbox.js';
import { breakingAfter, INSTALLED, listen, PASSWORD, startSftp } from '../support/servers.js';

describe.runIf(INSTALLED)('SFTP', () => {
  let server;
  beforeAll(async () => {
    server = await startSftp();
    process.env.SFTP_KEY = server.privateKey;
  });
  afterAll(() => server?.stop());
  afterEach(() => vi.unstubAllEnvs());

  function partner(table, source, text = 'n\n1') {
    const box = sandbox({ 'remote/2025/20250301 a+b.csv': text });
    const { port, user, hostKey } = server;
    const sftp = {
      type: 'sftp',
      host: '127.0.0.1',
      port,
      user,
      privateKey: { secret: 'SFTP_KEY' },
      hostKeys: [hostKey],
      path: box.path('remote'),
      ...source,
    };
    const t = { source: 'sftp', files: '*/{yyyyMMdd}*.csv', retries: 0, ...table };
    return box.write({ 'pipeline.yaml': JSON.stringify({ name: 'p', sources: { sftp }, tables: { t } }) });
  }

  test('waits until a file has been left alone, then loads and archives it', async () => {
    const box = partner({ archive: 'done/{yyyy}' });
    expect(await box.run()).toMatchObject({ tasks: [], notes: [expect.stringContaining('waits for its settle time')] });
    utimesSync(box.path('remote/2025/20250301 a+b.csv'), 1, 1);
    expect((await box.cli('run', '--date', '2025-03-31')).code).toBe(0);
    expect([await box.values('select n from t'), box.files('remote')]).toEqual([
      [1n],
      ['done/2025/2025/20250301 a+b.csv'],
    ]);
  });

  test('waits for a marker, and notices a correction, through a proxy', async () => {
    const proxy = await startProxy();
    vi.stubEnv('all_proxy', proxy.url).stubEnv('no_proxy', '').stubEnv('NO_PROXY', '');
    const box = partner({ marker: '_SUCCESS' });
    expect(await box.outcomes()).toEqual([]);
    await box.write({ 'remote/2025/_SUCCESS': '' }).build();
    expect(
      await (await box.write({ 'remote/2025/20250301 a+b.csv': 'n\n22' }).build()).values('select n from t'),
    ).toEqual([22n]);
    expect(new Set(proxy.asked)).toEqual(new Set([server.port]));
  });

  test('refuses a server with another key, and names that', async () => {
    const error = await partner({}, { hostKeys: [`SHA256:${'A'.repeat(43)}`] }).failure();
    expect(error).toMatchObject({ code: 'CONNECTION_FAILED', message: expect.stringContaining(server.hostKey) });
  });

  test.each(['rsa', 'ecdsa'])('asks for the %s key, if that is the one in hostKeys', async (type) => {
    const box = await partner({ settle: '1ms' }, { hostKeys: [server.otherHostKeys[type]] }).build();
    expect(await box.values('select n from t')).toEqual([1n]);
  });

  test('gives its password to a server that only prompts for one', async () => {
    const key = ssh2.utils.generateKeyPairSync('ecdsa', { bits: 256 });
    const digest = createHash('sha256').update(ssh2.utils.parseKey(key.public).getPublicSSH()).digest('base64');
    const prompting = new ssh2.Server({ hostKeys: [key.private] }, (client) => {
      client.on('error', () => undefined);
      client.on('authentication', (login) => {
        if (login.method !== 'keyboard-interactive') return login.reject(['keyboard-interactive']);
        login.prompt({ prompt: 'Password:', echo: false }, ([answer]) =>
          answer === PASSWORD ? login.accept() : login.reject(['keyboard-interactive']),
        );
      });
      // It has no folders at all, which only a client that has signed in is told.
      client.on('session', (accept) =>
        accept().on('sftp', (acceptSftp) => {
          const sftp = acceptSftp();
          sftp.on('STAT', (request) => sftp.status(request, ssh2.utils.sftp.STATUS_CODE.NO_SUCH_FILE));
        }),
      );
    });
    onTestFinished(() => void prompting.close());
    const source = {
      port: await listen(prompting),
      hostKeys: [`SHA256:${digest.slice(0, -1)}`],
      privateKey: undefined,
    };
    const failureWith = (secret) => partner({}, { ...source, password: { secret } }).failure();
    expect((await failureWith('TEST_PASSWORD')).code).toBe('SOURCE_MISSING');
    vi.stubEnv('WRONG_PASSWORD', 'not the one');
    expect((await failureWith('WRONG_PASSWORD')).hint).toBe('Check the user, password or key.');
  });

  test('a missing folder is an error, and a download that is cut commits nothing', async () => {
    expect((await partner({}, { path: '/no/such/folder' }).failure()).code).toBe('SOURCE_MISSING');
    const box = partner(
      { settle: '1ms' },
      { port: await breakingAfter(100_000, server.port) },
      `n\n${'1\n'.repeat(200_000)}`,
    );
    expect([
      (await box.failure()).code,
      box.files('.headrace/p').filter((name) => !name.startsWith('_state/')),
    ]).toEqual([expect.stringMatching(/CONNECTION_FAILED|IO_FAILED/), []]);
  });
});
