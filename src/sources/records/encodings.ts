/** The names of encodings. Definitions are checked against them, so this file loads no code page. */
import { ebcdicName } from './ebcdic.js';

/** The pages of DOS, and the other encodings that iconv-lite has and the web's standard lacks. */
const OTHER_PAGES = /^(?:cp|ibm|dos|ms|windows|oem)-?(437|720|737|775|85[025678]|86[0-59]|874|932|936|949|950)$/;
const OTHER_NAMES = /^(iso-8859-16|utf-32[lb]e|mac(centeuro|croatian|greek|iceland|romania|turkish))$/;

/** The one name under which an encoding is known here, if it is. To the web, ISO-8859-1 is Windows-1252. */
export function encodingName(written: string): string | undefined {
  const name = written.toLowerCase();
  if (name === 'binary') return name;
  try {
    return ebcdicName(name) ?? new TextDecoder(name).encoding;
  } catch {
    const page = OTHER_PAGES.exec(name)?.[1];
    return page ? `cp${page}` : OTHER_NAMES.exec(name)?.[0];
  }
}
