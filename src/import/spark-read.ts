/** The formats and options of Spark's readers, which three of the tools pass on. */
import type { WrittenRead } from '../sources/formats/options.js';
import type { Settings } from './settings.js';

export type Format = NonNullable<WrittenRead['format']>;

export const SPARK_FORMATS: Readonly<Record<string, Format>> = {
  ...{ csv: 'csv', 'com.databricks.spark.csv': 'csv', xml: 'xml', 'com.databricks.spark.xml': 'xml' },
  ...{ json: 'json', jsonl: 'json', ndjson: 'json', avro: 'avro', 'com.databricks.spark.avro': 'avro' },
  ...{ parquet: 'parquet', orc: 'orc', delta: 'delta', excel: 'xlsx', binaryfile: 'raw' },
  ...{ 'com.github.saurfang.sas.spark': 'sas' },
};

const LENIENT = [
  ...['allowComments', 'allowSingleQuotes', 'allowUnquotedFieldNames', 'allowNumericLeadingZeros'],
  ...['allowBackslashEscapingAnyCharacter', 'allowUnquotedControlChars'],
];

/** Spark takes the names of options in any case. */
export function optionOf(options: Settings, ...names: [string, ...string[]]): Settings {
  const wanted = names.map((name) => name.toLowerCase());
  return options.entries().find(([key]) => wanted.includes(key.toLowerCase()))?.[1] ?? options.at(names[0]);
}

function csvOptions(options: Settings): WrittenRead {
  const quote = optionOf(options, 'quote', 'quote_char');
  const sides = ['ignoreLeadingWhiteSpace', 'ignoreTrailingWhiteSpace'].map((name) => optionOf(options, name));
  const trimmed = sides.filter((side) => side.flag());
  if (trimmed.length === 1) trimmed[0]?.note('review', 'Values are now trimmed at both ends.');
  return {
    delimiter: optionOf(options, 'sep', 'delimiter', 'separator').text(),
    header: optionOf(options, 'header').flag(),
    quote: quote.value === '' ? '' : quote.text(),
    escape: optionOf(options, 'escape').text(),
    comment: optionOf(options, 'comment', 'comment_prefix').text(),
    trim: trimmed.length > 0 || undefined,
    nullValue: optionOf(options, 'nullValue').text(),
  };
}

function xmlOptions(options: Settings): WrittenRead {
  return {
    rowTag: optionOf(options, 'rowTag').text() ?? 'ROW',
    attributes: optionOf(options, 'excludeAttribute').flag() ? false : undefined,
    trim: optionOf(options, 'ignoreSurroundingSpaces').flag() || undefined,
    nullValue: optionOf(options, 'nullValue').text(),
  };
}

/** `header` is left out unless the options give it, since the tools differ in its default. */
export function sparkRead(format: Format, options: Settings): WrittenRead {
  if (format !== 'csv' && format !== 'json' && format !== 'xml') return { format };
  const explain = (kind: 'review' | 'unneeded', names: string, message: string): void => {
    for (const place of names.split(' ').map((name) => optionOf(options, name)))
      if (place.exists) place.note(kind, message);
  };
  explain('unneeded', 'multiLine', 'Records that span lines are always read.');
  explain(
    'unneeded',
    'inferSchema samplingRatio prefersDecimal',
    'Columns that are not declared get their types from all of their values.',
  );
  explain(
    'review',
    'mode columnNameOfCorruptRecord',
    'A malformed record is rejected, and fails its file. To let some pass, set maxRejected.',
  );
  explain(
    'review',
    'dateFormat timestampFormat',
    'Usual spellings are detected. Give any other as the format of its column.',
  );
  const encoding = optionOf(options, 'encoding', 'charset').text();
  if (format === 'json')
    return {
      format,
      encoding,
      lenient: LENIENT.filter((name) => optionOf(options, name).flag()).length > 0 || undefined,
    };
  return { format, encoding, ...(format === 'csv' ? csvOptions : xmlOptions)(options) };
}
