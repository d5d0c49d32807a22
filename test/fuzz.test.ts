/** Whatever our own parsers are given, they answer or give a clear error. HEADRACE_FUZZ=100000 tries more. */
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { evaluate } from '../src/calendar/expression.js';
import { formatDay } from '../src/calendar/pattern.js';
import { renderTemplate } from '../src/calendar/template.js';
import { importsOf, statementsOf } from '../src/definition/code/python-syntax.js';
import { compileSql } from '../src/definition/code/sql-compile.js';
import { parseSchemaFile } from '../src/definition/read/schema-file.js';
import { HeadraceError } from '../src/index.js';
import { parseType } from '../src/model/column-type.js';
import { renderFileName } from '../src/model/file-name.js';
import { FilePattern } from '../src/model/file-pattern.js';
import { renderSql } from '../src/model/sql-template.js';
import { parseCopybook } from '../src/sources/formats/cobol/copybook.js';
import { load } from './support/files.js';

const options = { seed: Number(process.env.HEADRACE_SEED ?? 11), numRuns: Number(process.env.HEADRACE_FUZZ ?? 1500) };
const DAY = '2024-02-29';
const DATES = { d: DAY, infoDate: DAY };

/** Texts made of a language's own pieces, some of them repeated very often, and of noise. */
function textOf(pieces) {
  const piece = fc.oneof(
    { weight: 12, arbitrary: fc.constantFrom(...pieces.split('¦')) },
    fc.string({ unit: 'binary', maxLength: 2 }),
  );
  const times = fc.oneof({ weight: 60, arbitrary: fc.constant(1) }, fc.constant(6000));
  return fc
    .array(fc.tuple(piece, times), { maxLength: 14 })
    .map((parts) => parts.map(([text, n]) => text.repeat(n)).join(''));
}

const EXPRESSION =
  "@d¦@¦ + ¦-¦(¦)¦,¦1¦31¦99999999999¦'2025-02-30'¦'2025-01-01'¦'¦plusMonths(¦lastDayOfMonth(¦yearMonthOf(¦lastMonday(";
const PATTERN = "yyyy¦yy¦MM¦MMM¦dd¦D¦HH¦ss¦S¦Z¦E¦'¦''¦/¦-¦.";

test.each([
  ['date expressions', EXPRESSION, (text) => evaluate(text, DATES)],
  ['date patterns', PATTERN, (text) => formatDay(DAY, text)],
  ['text with variables', `${EXPRESSION}¦@{¦}¦%¦yyyy`, (text) => renderTemplate(text, DATES)],
  [
    'file patterns',
    `${PATTERN}¦{¦}¦{yyyyMMdd}¦*¦**/¦?¦a¦[`,
    (text) => new FilePattern(text).matches(`${'a/'.repeat(20)}${'a'.repeat(200)}!`),
  ],
  [
    'file names',
    '@infoDate¦@timestamp¦@{¦}¦%¦yyyy¦/¦..¦@',
    (text) => renderFileName(text, { tableName: 't', deliveryId: 'i', infoDate: DAY, now: `${DAY}T00:00:00` }),
  ],
  ['types', 'array<¦map<¦struct<¦>¦a:¦,¦int¦decimal(¦9¦)¦"¦"a"¦"\\x":¦\\', (text) => parseType(text)],
  [
    'SQL with variables',
    "select ¦'¦\"¦--¦/*¦*/¦$$¦e'¦\\¦@infoDate¦@{¦}¦%¦${vars.a}¦${¦\n¦;",
    (text) => renderSql(compileSql(text, { a: "'" }), DATES),
  ],
  [
    'copybooks',
    "       01 A.\n¦       05 B ¦10 C ¦PIC ¦S¦9¦X¦(¦)¦9(4)¦V¦P¦(999999999)¦ COMP-3¦ COMP¦ OCCURS ¦3¦ TO ¦ DEPENDING ON B¦ REDEFINES B¦.\n¦ 88 ¦VALUE '",
    parseCopybook,
  ],
  [
    'schema files',
    '{"type":¦"record",¦"struct",¦"fields":[¦{"name":"a",¦"int"¦null¦[¦]¦}¦,',
    (text) => parseSchemaFile('s.avsc', text),
  ],
  ['Python', 'import ¦from ¦a¦.¦(¦)¦"""¦f"{¦}¦\'¦\\¦\n¦  ¦#¦:', (text) => importsOf(statementsOf(text))],
])('%s', (_, pieces, parse) => {
  const property = fc.property(textOf(pieces), (text) => {
    try {
      parse(text);
    } catch (error) {
      expect(error).toBeInstanceOf(HeadraceError);
    }
  });
  fc.assert(property, { ...options, endOnFailure: true });
});

test.each([
  ['t.csv', 'a¦,¦;¦"¦""¦\n¦\r¦1,5¦sep=¦\ufeff¦\0¦03/04/2025'],
  ['t.json', '{¦}¦[¦]¦"a":¦"¦\\¦,¦1e999¦null¦\n¦"\\ud800"'],
  ['t.xml', '<a>¦</a>¦<b c="1"/>¦<¦&x;¦<![CDATA[¦]]>¦<!DOCTYPE a [¦1'],
])('files such as %s', async (name, pieces) => {
  const property = fc.asyncProperty(textOf(pieces), async (text) => {
    expect((await load(text, '', name).failure())?.code).not.toBe('UNEXPECTED');
  });
  await fc.assert(property, { ...options, numRuns: Math.ceil(options.numRuns / 100), endOnFailure: true });
});
