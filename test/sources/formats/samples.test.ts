/** Other projects' test files, with the answers that their authors give. */
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { hasPythonReaders, python } from '../../support/files.js';
import { range, sandbox, shared } from '../../support/sandbox.js';

const SAMPLES = shared('samples');
const hasPython = hasPythonReaders();

function sample(path, keys = {}) {
  const tables = { t: { dated: false, source: 'samples', files: path, ...keys } };
  return sandbox({
    'pipeline.yaml': JSON.stringify({ name: 'p', sources: { samples: { type: 'files', path: SAMPLES } }, tables }),
  });
}

const strings = (n) => Object.fromEntries(range(1, n).map((i) => [`c${i}`, 'string']));
const typed = {
  src_timestamp: { type: 'timestamp', format: 'dd/MM/yyyy HH:mm:ss' },
  src_date: { type: 'date', format: 'dd/MM/yyyy' },
  keycol: 'int',
};
const ledger = {
  entry: { type: 'int', length: 8 },
  posted: { type: 'date', format: 'MM/dd/yyyy', start: 13, length: 10 },
  debit: { type: 'decimal(12,2)', start: 87, length: 18 },
  allocated: { type: 'boolean', start: 125, length: 4 },
};
const entry = { entry: 278450, posted: '2013-02-15', debit: '53670.13' };
const first = { src_timestamp: '2015-12-01 01:20:10', src_date: '2018-10-05' };
const ofType = (recordFilter) => ({ read: { format: 'text', recordFilter }, columns: strings(6) });

describe.skipIf(!SAMPLES)('samples', () => {
  test.each([
    [
      'siiam.txt',
      6,
      { read: { format: 'text', delimiter: '\\x01', recordDelimiter: '\\x02' }, columns: strings(21) },
      { c1: 'ELB', c7: null },
    ],
    ['sample_data_20180520', 48, { read: { format: 'fixed', skipLines: 2 }, columns: ledger }, entry],
    ['headerTest.dat', 48, { read: { format: 'fixed', skipLines: 3, footerLines: 3 }, columns: ledger }, entry],
    ['rand_data.csv', 500, {}, first],
    ['rand_data.zip', 500, {}, first],
    ['rand_data_extendedDate.csv', 4, { read: { dateOrder: 'dmy' } }, { src_timestamp: '2015-12-01 01:20:10.123456' }],
    ['rand_data_invalidDataTypes.csv', 472, { columns: typed, maxRejected: 28 }, first, 28],
    ['quoted_pipe.dat', 4, { read: { format: 'text', delimiter: '|', header: true }, columns: typed }, first],
    ['multi_record.dat', 2, ofType('^aa.*$'), { c1: 'aa' }],
    ['multi_record.dat', 2, ofType('^.*ee$'), { c6: 'ee' }],
    ['multi_record.dat', 1, ofType('^aa.*ee$'), { c4: '1' }],
    ['randomData.json', 6, {}, { name: 'Beulah Roy', latitude: '89.025796' }],
    ['randomData.json', 56, { read: { explode: true, flatten: true } }, { tags: 'magna', 'friends.id': 11n }],
    ['randomData.xml', 6, { read: { rowTag: 'item' } }, { name: 'Beulah Roy', latitude: '89.025796' }],
    [
      'randomData.xml',
      56,
      { read: { rowTag: 'item', explode: true, flatten: true } },
      { tags: 'magna', 'friends.id': 11n },
    ],
    ...(hasPython ? [['randdata.orc', 500, {}, {}]] : []),
  ])('%s has %i rows', async (file, rows, keys, row, rejected = 0) => {
    const box = sample(`inferencer/${file}`, keys);
    expect((await box.run()).tasks[0]).toMatchObject({ error: null, rows, rejected });
    expect((await box.query('from t limit 1'))[0]).toMatchObject(row);
  });

  const cobol = (name, read = {}) =>
    sample(`cobol/${name}.dat`, { read: { copybook: join(SAMPLES, `cobol/${name}.cpy`), ...read } }).build();

  test.each(['accounts', 'transactions'])('%s, value by value', async (name) => {
    const expected = readFileSync(join(SAMPLES, `cobol/${name}.expected.jsonl`), 'utf8')
      .trim()
      .split('\n');
    const found = await (await cobol(name)).values(`select to_json(t)::varchar from t limit ${expected.length}`);
    expect(found.map((row) => JSON.parse(row))).toEqual(expected.map((row) => JSON.parse(row)));
  });

  test('companies has two segments', async () => {
    const box = await cobol('companies', { records: 'rdw-little-endian' });
    expect(await box.values('select SEGMENT_ID || count(*) from t group by SEGMENT_ID order by 1')).toEqual([
      'C316',
      'P684',
    ]);
  });

  test.skipIf(!hasPython)('SAS dates and times are what pyreadstat says', async () => {
    const code = `import json, sys, pyreadstat
print(json.dumps(pyreadstat.read_sas7bdat(sys.argv[1], output_format='dict')[0], default=str))`;
    const expected = JSON.parse(python(code, join(SAMPLES, 'sas/datetime.sas7bdat')).stdout);
    const rows = await (await sample('sas/datetime.sas7bdat').build()).query('from t');
    expect(Object.fromEntries(Object.keys(rows[0]).map((name) => [name, rows.map((row) => row[name])]))).toEqual(
      expected,
    );
  });
});
