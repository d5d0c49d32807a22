import { createServer } from 'node:http';
import { expect, onTestFinished, test } from 'vitest';
import { formatOfUrl } from '../../src/report/webhook-body.js';
import { retryAfterMs } from '../../src/report/webhook.js';
import { orders, ORDERS, range, shop } from '../support/sandbox.js';

/** Starts a receiver that gives these answers in turn, and then accepts. */
async function receiver(...answers) {
  const [bodies, arrivals] = [[], []];
  const server = createServer(async (request, response) => {
    bodies.push(Buffer.concat(await request.toArray()).toString());
    arrivals.push(performance.now());
    response.writeHead(...(answers.shift() ?? [200])).end();
  });
  await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve));
  onTestFinished(() => void server.close());
  return { url: `http://127.0.0.1:${server.address().port}/hook`, bodies, arrivals };
}

test('a webhook is tried again after the pause that it asks for', async () => {
  const { url, bodies, arrivals } = await receiver([429, { 'retry-after': '1' }]);
  const { notes } = await shop(`${ORDERS}\nnotify: [{ type: webhook, url: '${url}' }]`, orders(3, 1)).run();
  expect(notes).toEqual([]);
  // This is a lower bound, which a busy machine cannot break.
  expect(arrivals[1] - arrivals[0]).toBeGreaterThan(950);
  expect(bodies.map((body) => JSON.parse(body).text)).toEqual(Array(2).fill('shop succeeded: 1 built'));
});

test('a webhook that asks for a long pause is not tried again, and the run says so', async () => {
  const { url, bodies } = await receiver([503, { 'retry-after': '3600' }]);
  const { notes } = await shop(`${ORDERS}\nnotify: [{ type: webhook, url: '${url}' }]`, orders(3, 1)).run();
  expect(notes).toEqual([expect.stringContaining('503 Service Unavailable, and it asks for a pause of 3600 s')]);
  expect(bodies).toHaveLength(1);
});

test.each([
  ['2', 2000],
  ['Sat, 01 Mar 2025 00:00:30 GMT', 30_000],
  ['Fri, 28 Feb 2025 00:00:00 GMT', 0],
  ['soon', 0],
  [undefined, 0],
])('Retry-After: %s is %i ms', (header, ms) => {
  expect(retryAfterMs(header, Date.parse('2025-03-01T00:00:00Z'))).toBe(ms);
});

test('Slack and Teams get a short message in their own forms, with errors as plain text', async () => {
  const { url, bodies } = await receiver();
  const hostile = `<!channel> [x](http://example.com) ${'語'.repeat(5000)}`;
  const tables = range(1, 12).map((i) => `\n  t${i}: { dated: false, sql: "select error('${hostile}')::int as x" }`);
  const notify = ['slack', 'teams'].map((format) => `{ type: webhook, url: '${url}', format: ${format} }`);
  await shop(`${tables.join('')}\nnotify: [${notify.join()}]`).run();
  expect(Math.max(...bodies.map((body) => Buffer.byteLength(body)))).toBeLessThan(28_000);
  const [slack, teams] = ['blocks', 'attachments'].map((key) =>
    bodies.map((body) => JSON.parse(body)).find((body) => key in body),
  );

  expect(slack.text).toBe('shop failed: 12 failed');
  expect(slack.blocks[1].text.text).toContain('<!channel>');
  expect(slack.blocks.at(-1).text.text).toMatch(/Its report has \d+ more lines/);
  for (const { text } of slack.blocks) {
    expect(text.type).toBe('plain_text');
    expect(text.text.length).toBeLessThanOrEqual(3000);
  }
  expect(teams).toMatchObject({
    type: 'message',
    attachments: [{ contentType: 'application/vnd.microsoft.card.adaptive', content: { type: 'AdaptiveCard' } }],
  });
  const runs = teams.attachments[0].content.body.flatMap(({ inlines }) => inlines);
  expect(runs.map(({ text }) => text)).toEqual(slack.blocks.map(({ text }) => text.text));
});

test.each([
  ['https://hooks.slack.com/services/T0/B0/x', 'slack'],
  ['https://hooks.slack.com/triggers/T0/1/x', 'json'],
  ['https://acme.webhook.office.com/webhookb2/x', 'teams'],
  ['https://example.com/hooks.slack.com/services/', 'json'],
])('%s gets the format %s unless it is given another', (url, format) => {
  expect(formatOfUrl(url)).toBe(format);
});
