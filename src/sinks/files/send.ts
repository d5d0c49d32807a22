import { dateValue } from '../../lake/layout.js';
import { sameName } from '../../model/column-type.js';
import { renderFileName, withExtension } from '../../model/file-name.js';
import type { SinkTarget } from '../../model/pipeline.js';
import type { Send } from '../sink.js';
import { writeRows, type FileStyle } from '../writers/file-formats.js';
import { publishFile } from '../writers/publish-file.js';

export interface FilesTarget extends SinkTarget, FileStyle {
  readonly type: 'files';
  readonly location: string;
  /** Absent for Hive's layout. */
  readonly fileName?: string;
  readonly createEmpty: boolean;
}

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
  name = withExtension(name, format);
  return publishFile(target.location, name, delivery, (path) => writeRows(target, relation, path, delivery));
};
