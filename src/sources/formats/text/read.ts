import { literal } from '../../../common/sql.js';
import { columnNames, declaredNames, requiredWidth } from '../../records/header.js';
import { cleaned, readRecords } from '../../records/lines.js';
import type { FileToRead, Records } from '../format.js';
import type { TextOptions } from './keys.js';

/** Reads records whose fields are separated by any text, or by a pattern. */
export async function readDelimited(file: FileToRead<TextOptions>): Promise<Records> {
  const { delimiter = ',', delimiterPattern, header = false, skipLines = 0 } = file.options;
  const split = (text: string): string =>
    delimiterPattern === undefined
      ? `string_split(${text}, ${literal(delimiter)})`
      : `regexp_split_to_array(${text}, ${literal(delimiterPattern)})`;
  const records = await readRecords(file, skipLines + Number(header), async (above) => {
    let names = declaredNames(file);
    if (header) {
      const cells = `list_transform(${split(literal(above.at(-1)?.text ?? ''))}, lambda x: ${cleaned('x', file)})`;
      const [row] = await file.session.rows(`select ${cells} as cells`);
      names = columnNames(file, row?.cells as (string | null)[], []);
    }
    const [width, required] = [names.length, requiredWidth(file, names)];
    return {
      names,
      shared: split('t'),
      fields: names.map((_, i) => `f[${i + 1}]`),
      problem: `case when len(f) between ${required} and ${width} then null when len(f) < ${required} or array_to_string(f[${width + 1}:], '') <> ''
        then concat('has ', len(f), if(len(f) = 1, ' field', ' fields'), ' where ${width} are expected') end`,
    };
  });
  return { ...records, regional: delimiter === ';' };
}
