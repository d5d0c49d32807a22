/** Every file format. */
import { avroFormat } from './avro/descriptor.js';
import { cobolFormat } from './cobol/descriptor.js';
import { csvFormat } from './csv/descriptor.js';
import { deltaFormat } from './delta/descriptor.js';
import type { FormatKind } from './descriptor.js';
import { fixedFormat } from './fixed/descriptor.js';
import { hiveFormat } from './hive/descriptor.js';
import { jsonFormat } from './json/descriptor.js';
import { orcFormat } from './orc/descriptor.js';
import { parquetFormat } from './parquet/descriptor.js';
import { rawFormat } from './raw/descriptor.js';
import { sasFormat } from './sas/descriptor.js';
import { textFormat } from './text/descriptor.js';
import { xlsFormat } from './xls/descriptor.js';
import { xlsxFormat } from './xlsx/descriptor.js';
import { xmlFormat } from './xml/descriptor.js';

export const FORMAT_KINDS = [
  csvFormat,
  textFormat,
  fixedFormat,
  jsonFormat,
  xmlFormat,
  parquetFormat,
  hiveFormat,
  deltaFormat,
  avroFormat,
  orcFormat,
  sasFormat,
  xlsxFormat,
  xlsFormat,
  cobolFormat,
  rawFormat,
] as const;

/** The same formats, for code that treats them all alike. */
export const FORMATS = FORMAT_KINDS as readonly unknown[] as readonly FormatKind[];

/** The format of a file of which neither the name nor the content says anything. */
export const DEFAULT_FORMAT = FORMATS[0] as FormatKind;
