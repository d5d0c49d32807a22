import { execFileSync } from 'node:child_process';
import { SMTPServer } from 'smtp-server';
import { afterEach, expect, onTestFinished, test, vi } from 'vitest';
import { orders, ORDERS, shop } from '../support/sandbox.js';

afterEach(() => vi.unstubAllEnvs());

const refusal = (responseCode, message) => Object.assign(new Error(message), { responseCode });
const LOGIN = 'user: etl, password: { secret: SMTP_PASSWORD }';

/** Starts a mail server, and adds it to the project's definition with these further keys. */
async function mailing(box, keys, options = {}) {
  const [mails, logins] = [[], []];
  const server = new SMTPServer({
    authOptional: true,
    allowInsecureAuth: true,
    disableReverseLookup: true,
    disabledCommands: options.cert ? [] : ['STARTTLS'],
    onAuth({ username, password }, { secure }, done) {
      logins.push({ username, secure });
      done(password === 'open sesame' ? null : refusal(535, `${password} is wrong`), { user: username });
    },
    async onData(stream, { envelope }, done) {
      const text = Buffer.concat(await stream.toArray()).toString();
      mails.push({ from: envelope.mailFrom.address, to: envelope.rcptTo.map(({ address }) => address), text });
      done();
    },
    ...options,
  });
  // A client that distrusts the certificate hangs up, which the server reports.
  server.on('error', () => undefined);
  await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve));
  onTestFinished(() => void server.close());
  const target = `type: smtp, host: 127.0.0.1, port: ${server.server.address().port}, ${keys}`;
  box.write({ 'pipeline.yaml': `${box.read('pipeline.yaml')}\nnotify: [{ ${target} }]` });
  return { mails, logins };
}

function certificate(box) {
  const request =
    'req -x509 -newkey rsa:2048 -nodes -days 2 -subj /CN=test -addext subjectAltName=IP:127.0.0.1 -keyout key.pem -out cert.pem';
  execFileSync('openssl', request.split(' '), { cwd: box.dir, stdio: 'ignore' });
  return { key: box.read('key.pem'), cert: box.read('cert.pem') };
}

test('a local run mails its report as text and HTML, and an idle one does not', async () => {
  const box = shop(ORDERS, orders(3, 1));
  const { mails } = await mailing(box, 'to: [a@example.com, b@example.com]');
  expect((await box.run()).notes).toEqual([]);
  await box.run();
  expect(mails).toMatchObject([{ from: 'a@example.com', to: ['a@example.com', 'b@example.com'] }]);
  expect(mails[0].text).toMatch(/^Subject: shop succeeded: 1 built\r$[^]*text\/plain[^]*text\/html/m);
});

test('the password travels only after STARTTLS with a trusted certificate', async () => {
  vi.stubEnv('SMTP_PASSWORD', 'open sesame');
  const box = shop(ORDERS, orders(3, 1));
  const { mails, logins } = await mailing(
    box,
    `${LOGIN}, tls: true, on: always, from: etl@example.com, to: [a@example.com]`,
    certificate(box),
  );
  expect((await box.run()).notes).toEqual([expect.stringMatching(/self.signed certificate/)]);
  expect((await box.edit('pipeline.yaml', 'tls: true', 'tls: { ca: cert.pem }').run()).notes).toEqual([]);
  expect(logins).toEqual([{ username: 'etl', secure: true }]);
  expect(mails).toMatchObject([{ from: 'etl@example.com' }]);
});

test('a server that offers no STARTTLS gets no password', async () => {
  vi.stubEnv('SMTP_PASSWORD', 'open sesame');
  const box = shop(ORDERS, orders(3, 1));
  const { logins } = await mailing(box, `${LOGIN}, tls: true, to: [a@example.com]`);
  expect((await box.run()).notes).toEqual([expect.stringContaining('STARTTLS')]);
  expect(logins).toEqual([]);
});

test('a refused login is a note that does not show the password', async () => {
  vi.stubEnv('SMTP_PASSWORD', 'open barley');
  const box = shop(ORDERS, orders(3, 1));
  await mailing(box, `${LOGIN}, to: [a@example.com]`);
  expect(await box.run()).toMatchObject({ status: 'succeeded', notes: [expect.stringContaining('535 *** is wrong')] });
});

test('a busy server is tried again, and a recipient that it refuses is named', async () => {
  const box = shop(ORDERS, orders(3, 1));
  const senderAnswers = [refusal(451, 'busy')];
  const { mails } = await mailing(box, 'to: [a@example.com, gone@example.com]', {
    onMailFrom: (_address, _session, done) => done(senderAnswers.shift()),
    onRcptTo: ({ address }, _session, done) => done(address.startsWith('gone') ? refusal(550, 'unknown') : null),
  });
  expect((await box.run()).notes).toEqual([expect.stringContaining('127.0.0.1 refused gone@example.com')]);
  expect(mails).toMatchObject([{ to: ['a@example.com'] }]);
});

test.each([
  ['host: mail.example.com, user: etl', 'needs both user and password'],
  ["host: 'mail.example.com:25'", 'give its port under port'],
])('%s is a mistake in the definition', async (keys, problem) => {
  const box = shop(`${ORDERS}\nnotify: [{ type: smtp, ${keys}, to: [a@example.com] }]`);
  expect(await box.problems()).toEqual([expect.stringContaining(problem)]);
});
