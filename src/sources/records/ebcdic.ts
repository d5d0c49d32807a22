/** IBM's EBCDIC code pages, which neither Node nor a well-kept library decodes. */

const CP037 = [
  '\x00\x01\x02\x03\x9c\x09\x86\x7f\x97\x8d\x8e\x0b\x0c\x0d\x0e\x0f',
  '\x10\x11\x12\x13\x9d\x85\x08\x87\x18\x19\x92\x8f\x1c\x1d\x1e\x1f',
  '\x80\x81\x82\x83\x84\x0a\x17\x1b\x88\x89\x8a\x8b\x8c\x05\x06\x07',
  '\x90\x91\x16\x93\x94\x95\x96\x04\x98\x99\x9a\x9b\x14\x15\x9e\x1a',
  ' \xa0âäàáãåçñ¢.<(+|',
  '&éêëèíîïìß!$*);¬',
  '-/ÂÄÀÁÃÅÇÑ¦,%_>?',
  'øÉÊËÈÍÎÏÌ`:#@\'="',
  'Øabcdefghi«»ðýþ±',
  '°jklmnopqrªºæ¸Æ¤',
  'µ~stuvwxyz¡¿ÐÝÞ®',
  '^£¥·©§¶¼½¾[]¯¨´×',
  '{ABCDEFGHI\xadôöòóõ',
  '}JKLMNOPQR¹ûüùúÿ',
  '\\÷STUVWXYZ²ÔÖÒÓÕ',
  '0123456789³ÛÜÙÚ\x9f',
].join('');

/** The bytes, in hexadecimal, at which each page differs from cp037, and its characters there. */
const PAGES: Readonly<Record<string, readonly [string, string]>> = {
  cp037: ['', ''],
  cp273: ['434a4f595a5f636a7ca1b0b5babbc0ccd0dce0ecfc', '{Ä!~Ü^[ö§ß¢@¬|ä¦ü}Ö\\]'],
  cp277: ['474a4f5a5b5f676a707b7c809c9e9fa1b0babbc0d0dc', '}#!¤Å^$ø¦ÆØ@{[]ü¢¬|æå~'],
  cp278: ['43474a4f515a5b5f63676a797b7c9fa1b0b5babbc0ccd0dcec', '{}§!`¤Å^#$öéÄÖ]ü¢[¬|ä¦å~@'],
  cp280: ['44484a4f5154585a5f6a797b7c90a1b0b1b5babbc0cdd0dde0', '{\\°!]}~é^òù£§[ì¢#@¬|à¦è`ç'],
  cp284: ['494a5a696a7ba1b0babbbd', '¦[]#ñÑ¨¢^!~'],
  cp285: ['4a5ba1b0b1babc', '$£‾¢[^~'],
  cp297: ['44484a4f51545a5f6a797b7c90a0a1b0b1b5babbbdc0d0dde0', '@\\°!{}§^ùµ£à[`¨¢#]¬|~éè¦ç'],
  cp500: ['4a4f5a5fb0babb', '[!]^¢¬|'],
  cp870: [
    '444647494a4f525457585a5f646667696a7072747778808a8b8c8e8f9a9b9c9ea0aaabacaeafb0b1b2b3b4b6b7b8b9babbbccdcfdadbdddfeaedeffafbfd',
    'ţăčć[!ęůľĺ]^˝ĂČĆ|ˇĘŮĽĹ˘śňđřşłńš˛ąŚŇĐŘŞ·ĄżŢŻžźŽŹŁŃŠŕőĚűťěďŔŐĎŰŤ',
  ],
  cp871: ['4a4f5a5f797c8c8e9c9ea1acaeb0babbbec0ccd0e0ec', 'þ!ÆÖðÐ`{}]ö@[¢¬|\\Þ~æ´^'],
  cp1025: [
    '42434445464748494a4f5152535455565758595a5f62636465666768696a707172737475767778808a8b8c8d8e8f909a9b9c9d9e9fa0aaabacadaeafb0b1b2b3b4b5b6b7b8b9babbbcbdbebfcacbcccdcecfdadbdcdddedfe1eaebecedeeeffafbfcfdfe',
    'ђѓёєѕіїј[!љњћќўџЪ№Ђ]^ЃЁЄЅІЇЈЉ|ЊЋЌ\xadЎЏюабцдефгхийклмнопярстужвьызшэщчъЮАБЦДЕФГХИЙКЛМНОПЯРС§ТУЖВЬЫЗШЭЩЧ',
  ],
  cp1026: ['484a4f5a5b5f686a797b7c7f8c8d8e9da1acadaeb0babbbcc0ccd0dce0ecfc', '{Ç!Ğİ^[şıÖŞÜ}`¦˛ö]$@¢¬|—ç~ğ\\ü#"'],
  cp1047: ['5fadb0babbbd', '^[¬Ý¨]'],
  cp1140: ['9f', '€'],
  cp1141: ['434a4f595a5f636a7c9fa1b0b5babbc0ccd0dce0ecfc', '{Ä!~Ü^[ö§€ß¢@¬|ä¦ü}Ö\\]'],
  cp1142: ['474a4f5a5b5f676a707b7c809c9e9fa1b0babbc0d0dc', '}#!€Å^$ø¦ÆØ@{[]ü¢¬|æå~'],
  cp1143: ['43474a4f515a5b5f63676a71797b7c9fa1b0b5babbc0ccd0dce0ec', '{}§!`€Å^#$ö\\éÄÖ]ü¢[¬|ä¦å~É@'],
  cp1144: ['44484a4f5154585a5f6a797b7c909fa1b0b1b5babbc0cdd0dde0', '{\\°!]}~é^òù£§[€ì¢#@¬|à¦è`ç'],
  cp1145: ['494a5a696a7b9fa1b0babbbd', '¦[]#ñÑ€¨¢^!~'],
  cp1146: ['4a5b9fa1b0b1babc', '$£€¯¢[^~'],
  cp1147: ['44484a4f51545a5f6a797b7c909fa0a1b0b1b5babbbdc0d0dde0', '@\\°!{}§^ùµ£à[€`¨¢#]¬|~éè¦ç'],
  cp1148: ['4a4f5a5f9fb0babb', '[!]^€¢¬|'],
  cp1149: ['4a4f5a5f797c8c8e9c9e9fa1acaeb0babbbec0ccd0e0ec', 'Þ!ÆÖðÐ`{}]€ö@[¢¬|\\þ~æ´^'],
};

/** `IBM-37`, `ibm037` and `cp037` are one page. */
export function ebcdicName(encoding: string): string | undefined {
  const name = `cp${/^(?:cp|ibm)-?0*(\d+)$/i.exec(encoding)?.[1]?.padStart(3, '0')}`;
  return name in PAGES ? name : undefined;
}

/** The character of each byte. */
export function ebcdicTable(name: string): string | undefined {
  const page = PAGES[name];
  if (!page) return undefined;
  const table = [...CP037];
  for (const [i, character] of [...page[1]].entries()) table[parseInt(page[0].slice(2 * i, 2 * i + 2), 16)] = character;
  return table.join('');
}
