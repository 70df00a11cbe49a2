import iconv from 'iconv-lite';
import { chardet } from 'jschardet';

/** What editors and spreadsheets save in. With DOS's and the old Mac's code pages among them, short files are misread. */
const SAVED_IN = [
  ...['ascii', 'utf-8', 'utf-16-le', 'utf-16-be', 'cp874', 'cp932', 'cp949', 'gb18030', 'big5hkscs', 'euc-jp'],
  ...['cp1250', 'cp1251', 'cp1252', 'cp1253', 'cp1254', 'cp1255', 'cp1256', 'koi8-r', 'iso-8859-1', 'iso-8859-2'],
];

export const isEncoding = (name: string): boolean => iconv.encodingExists(name);

/** The text of a file that a person saved, and the encoding in which it was read. */
export function decodeFile(bytes: Buffer, given?: string): { text: string; encoding: string } {
  const options = { includeEncodings: SAVED_IN, maxBytes: bytes.length + 1 };
  const encoding = given ?? chardet.detect(bytes, options).encoding ?? 'utf-8';
  return { text: iconv.decode(bytes, encoding), encoding };
}
