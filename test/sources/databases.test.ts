/** What is sent to the databases of which no server can be had for the tests. */
import { X509Certificate } from 'node:crypto';
import { expect, test } from 'vitest';
import { DIALECTS } from '../../src/connections/dialects.js';
import { tlsOptions } from '../../src/connections/tls.js';
import { ENVIRONMENT, Secrets } from '../../src/secrets/secrets.js';
import { offsetLiteral } from '../../src/sources/database/conditions.js';
import { warnOfFuturePosition } from '../../src/sources/database/increment.js';
import { splitWithClause } from '../../src/sources/database/with-clause.js';

test.each([
  ['', 'select * from (with a as (select 1) select * from a) b'],
  ['', 'select 1 from t with (nolock) where n = 1'],
  ['WITH a AS (select 1) ', 'select * from a'],
  ["with [a)]] b] (n) as (select (1)), c as (select ')' -- )\n) ", '(select 1) union select 2'],
])('the WITH clause %j is told from %j', (withClause, body) => {
  expect(splitWithClause(withClause + body)).toEqual({ withClause, body });
});

test("an offset is compared with SQL Server's datetime in that type, and with a datetime2 in its own", () => {
  const literalFor = (native) =>
    offsetLiteral({ name: 'at', type: 'timestamp', native }, '2025-03-01 10:00:00.003', DIALECTS.sqlserver);
  expect(literalFor('datetime')).toBe("cast(cast('2025-03-01 10:00:00.003' as datetime2) as datetime)");
  expect(literalFor('datetime2')).toBe("cast('2025-03-01 10:00:00.003' as datetime2)");
});

test('the checksum of MySQL uses no function that version 9.6 lacks', () => {
  expect(DIALECTS.mysql.checksum(['a', 'b'])).not.toMatch(/\b(md5|sha1?)\(/);
});

test("Amazon's authorities are trusted for a name of RDS, and for no other", async () => {
  const authorities = async (tls, host) => (await tlsOptions(tls, [host], new Secrets(ENVIRONMENT))).ca;
  const rds = 'erp.abc.eu-north-1.rds.amazonaws.com';
  const subjects = (await authorities(undefined, rds)).map((pem) => new X509Certificate(pem).subject);
  expect(subjects).toContainEqual(expect.stringContaining('Amazon RDS eu-north-1 Root CA RSA2048 G1'));
  expect(subjects).toContainEqual(expect.stringContaining('Amazon Root CA 1'));
  expect(await authorities({ serverName: rds }, '127.0.0.1')).toHaveLength(subjects.length);
  expect(await authorities({ ca: 'own' }, rds)).toBe('own');
  expect(await authorities(undefined, `${rds}.example.com`)).toBeUndefined();
});

test('a position that an earlier release left in the future is named, with the way out', () => {
  const warnings = [];
  const context = { log: (_, message) => warnings.push(message) };
  for (const offset of ['2020-01-01 00:00:00', '99991231', '9999-12-31 00:00:00'])
    warnOfFuturePosition({ after: { offset } }, context);
  expect(warnings).toEqual([expect.stringMatching(/9999-12-31.*--reload/)]);
});
