import { expect, test } from 'vitest';
import { sending } from '../support/sinks.js';

const MSK = 'b-1.shop.abc123.c2.kafka.eu-north-1.amazonaws.com:9098';

test.each([
  [MSK, { mechanism: 'AWS_MSK_IAM' }, []],
  ['kafka1:9098', { mechanism: 'AWS_MSK_IAM' }, ['Add region']],
  [MSK, { mechanism: 'AWS_MSK_IAM', user: 'etl' }, ['Remove user and password']],
  [MSK, { mechanism: 'PLAIN', user: 'etl' }, ['needs both user and password']],
])('signing in to %s with %j has the mistakes %j', async (broker, sasl, mistakes) => {
  const problems = await sending({ type: 'kafka', brokers: [broker], topic: 't', sasl }).problems();
  expect(problems).toEqual(mistakes.map((mistake) => expect.stringContaining(mistake)));
});
