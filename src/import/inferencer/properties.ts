/** Inferencer's settings file: Java's properties, some of whose values are maps. */
import { readFileSync } from 'node:fs';
import { parseLines } from 'dot-properties';

const MAPS = [
  'readerOptions',
  'writerOptions',
  'srcFormats',
  'srcToTgtColMap',
  'customTransformationOptions',
  'extraDWSColumns',
  'dwsVars',
];

function unquoted(text: string): string {
  return text.replace(/^"([^]*)"$/, '$1');
}

/** `k=v,k=v`. A comma that no key follows belongs to the value before it. */
function toMap(text: string): Record<string, string> | string {
  const pairs = unquoted(text.trim())
    .split(/,(?=\s*[\p{L}\p{N}_. -]+=)/u)
    .map((pair) => /^([^=]+)=([^]*)$/.exec(pair));
  if (!pairs.every((pair) => pair !== null)) return text;
  return Object.fromEntries(pairs.map(([, key = '', value = '']) => [key.trim(), unquoted(value)]));
}

/** Reads the file as UTF-8 if it is that, and otherwise in Java's ISO-8859-1. */
export function readProperties(file: string): Record<string, unknown> {
  const bytes = readFileSync(file);
  const text = bytes.toString(bytes.toString().includes('\uFFFD') ? 'latin1' : 'utf8').replace(/^\uFEFF/, '');
  const pairs = parseLines(text).filter((line) => Array.isArray(line));
  return Object.fromEntries(pairs.map(([key = '', value = '']) => [key, MAPS.includes(key) ? toMap(value) : value]));
}
