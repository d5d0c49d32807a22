import { spawnSync } from 'node:child_process';
import { zipSync } from 'fflate';
import { ebcdicTable } from '../../src/sources/records/ebcdic.js';
import { shop } from './sandbox.js';

/** A whole table `t` with one file. `keys` continue its definition. */
export function load(content, keys = '', name = 't.csv') {
  return shop(`\n  t: { dated: false, source: landing, files: 't.*', ${keys} }\ntimezone: Europe/Oslo`, {
    [`landing/${name}`]: content,
  });
}

/** A dated table `t` with a file for each of the first days of March. */
export function daily(keys, contents, extension = 'csv') {
  return shop(
    `\n  t: { source: landing, files: '{yyyyMMdd}.*', ${keys} }`,
    Object.fromEntries(contents.map((content, i) => [`landing/2025030${i + 1}.${extension}`, content])),
  );
}

/** The values of the column `v`, from one file. */
export async function valuesOf(...args) {
  return (await load(...args).build()).values('select v from t');
}

export async function rowsOf(...args) {
  return (await load(...args).build()).query('from t');
}

export function zip(files) {
  return Buffer.from(
    zipSync(Object.fromEntries(Object.entries(files).map(([name, text]) => [name, Buffer.from(text)]))),
  );
}

/** A zstd frame of one block that is stored as it is, for up to 255 bytes. */
export function zstd(content) {
  const head = Buffer.from([0x28, 0xb5, 0x2f, 0xfd, 0x20, content.length, 0, 0, 0]);
  head.writeUIntLE(content.length * 8 + 1, 6, 3);
  return Buffer.concat([head, Buffer.from(content)]);
}

export function ebcdic(text, page = 'cp037') {
  return Buffer.from([...text].map((character) => ebcdicTable(page).indexOf(character)));
}

/** A workbook from rows of cells. `{ days }` is a date or, with `format`, any number. `{ xml }` is a cell's content. */
export function workbook(sheets, { merges = [], date1904 = false, calculated = true } = {}) {
  const formats = [];
  const cell = (value, at) => {
    if (value === null) return '';
    if (typeof value === 'string')
      return `<c r="${at}" t="inlineStr"><is><t xml:space="preserve">${value}</t></is></c>`;
    if (value.error) return `<c r="${at}" t="e"><v>${value.error}</v></c>`;
    if (value.xml) return `<c r="${at}">${value.xml}</c>`;
    if (value.format) return `<c r="${at}" s="${formats.push(value.format) + 1}"><v>${value.days}</v></c>`;
    return value.days ? `<c r="${at}" s="1"><v>${value.days}</v></c>` : `<c r="${at}"><v>${value}</v></c>`;
  };
  const row = (cells, r) =>
    `<row r="${r + 1}">${cells.map((value, c) => cell(value, String.fromCharCode(65 + c) + (r + 1))).join('')}</row>`;
  const each = (write) =>
    Object.keys(sheets)
      .map((name, i) => write(name, i + 1))
      .join('');
  const kinds = 'http://schemas.openxmlformats.org/officeDocument/2006/relationships';
  return zip({
    'xl/workbook.xml': `<workbook xmlns:r="${kinds}"><workbookPr date1904="${Number(date1904)}"/><sheets>${each((name, n) => `<sheet name="${name}" sheetId="${n}" r:id="r${n}"/>`)}</sheets><calcPr fullCalcOnLoad="${Number(!calculated)}"/></workbook>`,
    'xl/_rels/workbook.xml.rels': `<Relationships><Relationship Id="s" Type="${kinds}/styles" Target="styles.xml"/>${each((_, n) => `<Relationship Id="r${n}" Type="${kinds}/worksheet" Target="worksheets/sheet${n}.xml"/>`)}</Relationships>`,
    ...Object.fromEntries(
      Object.values(sheets).map((rows, i) => [
        `xl/worksheets/sheet${i + 1}.xml`,
        `<worksheet><sheetData>${rows.map(row).join('')}</sheetData><mergeCells>${merges.map((range) => `<mergeCell ref="${range}"/>`).join('')}</mergeCells></worksheet>`,
      ]),
    ),
    'xl/styles.xml': `<styleSheet><numFmts>${formats.map((code, i) => `<numFmt numFmtId="${164 + i}" formatCode='${code}'/>`).join('')}</numFmts>
      <cellXfs><xf numFmtId="0"/><xf numFmtId="22"/>${formats.map((_, i) => `<xf numFmtId="${164 + i}"/>`).join('')}</cellXfs></styleSheet>`,
  });
}

export function python(code, ...args) {
  return spawnSync(process.env.HEADRACE_PYTHON ?? 'python3', ['-c', code, ...args], { encoding: 'utf8' });
}

export function hasPythonReaders() {
  const found = python('import pyarrow.orc, pyreadstat').status === 0;
  if (!found) console.warn('Skipping the tests of ORC and SAS: install test/requirements.txt.');
  return found;
}
