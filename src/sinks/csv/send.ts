import { renderFileName } from '../../model/file-name.js';
import type { SinkTarget } from '../../model/pipeline.js';
import type { Send } from '../sink.js';
import { writeCsv, type CsvStyle } from '../writers/csv.js';
import { publishFile } from '../writers/publish-file.js';

export interface CsvTarget extends SinkTarget, CsvStyle {
  readonly type: 'csv';
  readonly location: string;
  readonly fileName: string;
  readonly createEmpty: boolean;
}

export const sendCsv: Send<CsvTarget> = (target, delivery) => {
  const name = `${renderFileName(target.fileName, delivery).replace(/\.csv$/i, '')}.csv`;
  return publishFile(target.location, name, delivery, (path) => writeCsv(delivery.relation, path, delivery, target));
};
