import { sameName } from '../../model/column-type.js';
import { renderFileName } from '../../model/file-name.js';
import type { FilesTarget } from '../../model/sink-target.js';
import { dateValue } from '../../lake/layout.js';
import { WRITERS } from '../writers/file-formats.js';
import { publishFile } from '../writers/publish-file.js';
import type { Send } from '../sink.js';

export const sendFiles: Send<FilesTarget> = (target, delivery) => {
  const { format, fileName } = target;
  const { dateColumn, infoDate, tableName } = delivery;
  let { relation } = delivery;
  let name = renderFileName(fileName ?? '@tableName', delivery);
  if (fileName === undefined && dateColumn && infoDate) {
    // Hive keeps a partition's column in the folder's name, and not in its files.
    name = `${dateColumn.name}=${encodeURIComponent(dateValue(dateColumn, infoDate))}/${tableName}`;
    relation = { ...relation, columns: relation.columns.filter((column) => !sameName(column.name, dateColumn.name)) };
  }
  if (!name.toLowerCase().endsWith(`.${format}`)) name += `.${format}`;
  return publishFile(target.location, name, delivery, (path) => WRITERS[format](relation, path, delivery));
};
