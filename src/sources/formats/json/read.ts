import { readStart, readText } from '../../records/decode.js';
import type { Line } from '../../records/frame.js';
import { checkLimit } from '../../records/limits.js';
import { readLines } from '../../records/lines.js';
import { readTrees, type TreeRecord } from '../../records/nested.js';
import { badFile, type FileToRead, type Records } from '../format.js';
import type { JsonOptions } from './keys.js';
import { BrokenDocument, JsonSplitter, parseRecord, TooDeep } from './records.js';

/** One record a line, where a broken one spoils no other. In a document, an object's first line does not close it. */
async function isJsonLines(file: FileToRead<JsonOptions>): Promise<boolean> {
  const { text } = await readStart(file, 1 << 18);
  // Whatever its name says, a file that starts with an array of objects is a document.
  if (/\.(jsonl|ndjson)\b/i.test(file.name)) return !/^\s*\[\s*[{\]]/.test(text);
  const [first = '', second = ''] = text.trimStart().split(/[\r\n]+/, 2);
  return !/^[[/]/.test(first) && !/[[,]\s*$/.test(first) && /^\{.*\}\s*$/.test(second);
}

async function* documentRecords(file: FileToRead<JsonOptions>): AsyncGenerator<Line[]> {
  const splitter = new JsonSplitter(file.options.lenient ?? false);
  for await (const text of readText(file)) {
    yield splitter.push(text, false);
    checkLimit(file.name, 'record', splitter.pending);
  }
  yield splitter.push('', true);
}

/** Reads JSON lines or a JSON document, whichever the file is. */
export async function readJson(file: FileToRead<JsonOptions>): Promise<Records> {
  const { lenient = false } = file.options;
  const split = (await isJsonLines(file)) ? readLines : documentRecords;
  async function* read(): AsyncGenerator<TreeRecord[]> {
    try {
      for await (const batch of split(file))
        yield batch
          .filter(({ text }) => !(lenient ? /^\s*(\/\/|$)/ : /^\s*$/).test(text))
          .map(({ line, text }) => ({ line, text, value: parseRecord(text, lenient) }));
    } catch (error) {
      if (error instanceof TooDeep) checkLimit(file.name, 'nesting', Infinity);
      if (!(error instanceof BrokenDocument)) throw error;
      const otherwise = lenient ? '' : ' If it has comments or single quotes, set read.lenient: true.';
      throw badFile(file.name, `is not whole JSON: ${error.message}`, `Deliver it again, whole.${otherwise}`, error);
    }
  }
  return readTrees(file, { read });
}
