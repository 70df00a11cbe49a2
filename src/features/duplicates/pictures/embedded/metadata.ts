// The blocks of metadata that any kind of picture may hold, field by field. The lists name what is known to be
// worthless, since it describes only the file or the program that wrote it. Everything else counts.
import { parseXml, XmlElement } from '@rgrove/parse-xml';
import type { Extra } from '../../copies/stills.js';

export type Piece = [extra: Extra, ...content: (string | Uint8Array)[]];

/** A block with more fields is taken whole. */
const MOST_PIECES = 5000;

/** What cannot be taken apart is one piece, which only its like replaces. */
export function piecesBy(extra: Extra, split: (bytes: Buffer) => Iterable<Piece>): (bytes: Buffer) => Piece[] {
  return (bytes) => {
    try {
      const pieces: Piece[] = [];
      for (const piece of split(bytes)) if (pieces.push(piece) > MOST_PIECES) return [[extra, bytes]];
      return pieces;
    } catch {
      return [[extra, bytes]];
    }
  };
}

/** Throws where the bytes end too soon. */
export function cut(bytes: Buffer, start: number, length: number): Buffer {
  if (length < 0 || start + length > bytes.length) throw new RangeError('The block is cut short');
  return bytes.subarray(start, start + length);
}

const trimmed = (bytes: Buffer): string => bytes.toString('latin1').replaceAll('\0', '').trim();

const SIGNATURE = /^(Lavc|CREATOR: gd-jpeg|Created with|File written by|Intel\(R\)|(Compressed|Optimized) by).{0,70}$/;

export function comment(bytes: Buffer): Piece[] {
  const text = trimmed(bytes);
  return text === '' || SIGNATURE.test(text) ? [] : [['text', text]];
}

/** Bytes that the format gives no meaning, unless they are padding. */
export function attachment(bytes: Buffer): Piece[] {
  return bytes.every((byte) => byte === 0 || byte === 0xff || byte === 10 || byte === 13)
    ? []
    : [['attachment', bytes]];
}

const WORTHLESS_XMP =
  /^(xmlns|xml:|x:|rdf:(about|parseType)$|(xmp|xap)MM:|GIMP:|(xmp|xap):(CreatorTool|ModifyDate|MetadataDate)$|dc:format$|photoshop:(ColorMode|ICCProfile|LegacyIPTCDigest)$|tiff:(Orientation|[XY]Resolution|ResolutionUnit|Image(Width|Length)|NativeDigest)$|exif:(Pixel[XY]Dimension|ColorSpace|NativeDigest)$)/;

/** A property may be written as an element or as an attribute. */
function* propertiesOf({ name, attributes, children, text }: XmlElement, outer: string): Generator<Piece> {
  const isWrapper = /^(rdf|x):/.test(name);
  if (!isWrapper && WORTHLESS_XMP.test(name)) return;
  const path = isWrapper ? outer : `${outer}/${name}`;
  const inner = children.filter((child) => child instanceof XmlElement);
  const values = Object.entries(attributes).flatMap(([key, value]) =>
    WORTHLESS_XMP.test(key) ? [] : { key: `${path}/${key}`, value },
  );
  for (const { key, value } of inner.length > 0 ? values : [...values, { key: path, value: text.trim() }])
    if (value !== '' && `${key} ${value}` !== '/xmp:Rating 0') yield ['text', key, value];
  for (const child of inner) yield* propertiesOf(child, path);
}

export const xmp = piecesBy('text', (bytes) => {
  const { root } = parseXml(bytes.toString().replaceAll('\0', '').trim());
  return root ? propertiesOf(root, '') : [];
});

/** The versions of the records, and the character set. */
const WORTHLESS_IPTC = ['1:0', '1:90', '2:0'];

export const iptc = piecesBy('text', function* (bytes) {
  let at = 0;
  for (; bytes[at] === 0x1c; at += 5 + bytes.readUInt16BE(at + 3)) {
    const name = `${bytes[at + 1]}:${bytes[at + 2]}`;
    if (!WORTHLESS_IPTC.includes(name)) yield ['text', name, cut(bytes, at + 5, bytes.readUInt16BE(at + 3))];
  }
  yield* attachment(bytes.subarray(at));
});

const IPTC_RESOURCE = 1028;
/** Resolution, settings for print and for the editor's window, thumbnails, versions and checksums. */
const WORTHLESS_RESOURCES = [
  ...[1005, 1010, 1011, 1013, 1016, 1024, 1026, 1030, 1032, 1033, 1036, 1037, 1044, 1049, 1050, 1054],
  ...[1057, 1061, 1062, 1064, 1069, 1072, 1082, 1083, 10000],
];

export const photoshop = piecesBy('attachment', function* (bytes) {
  const even = (length: number): number => length + (length % 2);
  let at = 0;
  while (bytes.toString('latin1', at, at + 4) === '8BIM') {
    const [id, start] = [bytes.readUInt16BE(at + 4), at + 10 + even(bytes.readUInt8(at + 6) + 1)];
    const body = cut(bytes, start, bytes.readUInt32BE(start - 4));
    if (id === IPTC_RESOURCE) yield* iptc(body);
    else if (!WORTHLESS_RESOURCES.includes(id)) yield ['attachment', String(id), body];
    at = start + even(body.length);
  }
  yield* attachment(bytes.subarray(at));
});

/** How the pixels are stored, the program and the time of saving, versions, and padding. */
const WORTHLESS_TAGS = [
  ...[
    254, 255, 256, 257, 258, 259, 262, 266, 273, 274, 277, 278, 279, 282, 283, 284, 296, 297, 305, 306, 317, 318, 319,
  ],
  ...[320, 322, 323, 324, 325, 338, 339, 347, 513, 514, 529, 530, 531, 532, 34675, 36864, 37121, 40960, 40961, 40962],
  ...[40963, 40965, 59932, 59933],
];
/** Description, artist, copyright, comment, and Windows' title, comment, author, keywords and subject. */
const TEXT_TAGS = [270, 315, 33432, 37510, 40091, 40092, 40093, 40094, 40095];
const BLOCK_TAGS: Record<number, (bytes: Buffer) => Piece[]> = { 700: xmp, 33723: iptc, 34377: photoshop };
/** The camera's settings, and the place. */
const DIRECTORY_TAGS = [34665, 34853];
/** Further pictures, such as a raw file's own. */
const SUB_PICTURES = 330;
/** By the number of a type: the bytes of one number. A fraction has two. */
const TYPE_BYTES = [0, 1, 1, 2, 4, 4, 1, 1, 2, 4, 4, 4, 8, 4];
const FRACTIONS = [5, 10];

/** The fields of a TIFF structure. It gives the place where all that they point to has ended. */
export function* tiffFields(bytes: Buffer): Generator<Piece, number> {
  const numberIn = (part: Buffer, at: number, size: number): number =>
    bytes[0] === 0x49 ? part.readUIntLE(at, size) : part.readUIntBE(at, size);
  if (numberIn(bytes, 2, 2) !== 42) throw new RangeError('It is no classic TIFF');
  let end = 0;
  const reach = (start: number, length: number): Buffer => {
    end = Math.max(end, start + length);
    return cut(bytes, start, length);
  };
  const directories = new Map([[0, numberIn(bytes, 4, 4)]]);
  for (const [directory, first] of directories) {
    const entries = reach(first + 2, 12 * numberIn(bytes, first, 2) + 4);
    let strips: number[] = [];
    for (let at = 0; at + 12 <= entries.length; at += 12) {
      const [tag, type] = [numberIn(entries, at, 2), numberIn(entries, at + 2, 2)];
      const size = TYPE_BYTES[type] ?? 1;
      const length = size * numberIn(entries, at + 4, 4) * (FRACTIONS.includes(type) ? 2 : 1);
      const value = length > 4 ? reach(numberIn(entries, at + 8, 4), length) : cut(entries, at + 8, length);
      const numbers = (): number[] => Array.from({ length: length / size }, (_, n) => numberIn(value, n * size, size));
      if (tag === SUB_PICTURES) throw new RangeError('It holds further pictures');
      if (tag === 273 || tag === 324) strips = numbers();
      if (tag === 279 || tag === 325) for (const [n, each] of numbers().entries()) reach(strips[n] ?? 0, each);
      if (DIRECTORY_TAGS.includes(tag) && !directories.has(tag)) directories.set(tag, numberIn(value, 0, 4));
      else if (BLOCK_TAGS[tag]) yield* BLOCK_TAGS[tag](value);
      else if (TEXT_TAGS.includes(tag)) yield* comment(value.subarray(tag === 37510 ? 8 : 0));
      else if (!WORTHLESS_TAGS.includes(tag))
        yield ['camera_data', `${directory} ${tag}`, type === 2 ? trimmed(value) : size > 1 ? numbers().join() : value];
    }
  }
  return end;
}

/** Its second directory holds only a thumbnail. */
export const exif = piecesBy('camera_data', (bytes) =>
  tiffFields(bytes.subarray(bytes.toString('latin1', 0, 4) === 'Exif' ? 6 : 0)),
);
