import fc from 'fast-check';
import { expect, test } from 'vitest';
import { piecesOf } from '../../../../src/features/duplicates/pictures/embedded/pieces.js';
import { jpeg, photo, png, webp, withExif, withPngChunk, withPngText, withSegment } from './photos.js';

const picture = photo(1).crop(0, 0, 32, 32);
const savedAs = (each) => ({
  jpeg: jpeg(each),
  png: png(each),
  webp: webp(each),
  tiff: Buffer.from(each.tiffsaveBuffer()),
});
const plain = {
  ...savedAs(picture),
  gif: Buffer.from('R0lGODlhAQABAIAAAAAAAP///yH5BAEAAAAALAAAAAABAAEAAAIBRAA7', 'base64'),
};
const bytes = (...parts) => Buffer.concat(parts.map((part) => Buffer.from(part, 'latin1')));
const extrasIn = (file, format = 'jpeg') => piecesOf(file, format).map(({ extra }) => extra);

const withXmp = (attributes, inside = '') =>
  withSegment(
    plain.jpeg,
    0xe1,
    `http://ns.adobe.com/xap/1.0/\0<?xpacket begin=""?><x:xmpmeta x:xmptk="5"><rdf:RDF><rdf:Description rdf:about="" ${attributes}>${inside}</rdf:Description></rdf:RDF></x:xmpmeta> <?xpacket end="w"?>`,
  );

/** One directory that points to another, which holds a maker note of four bytes. */
const withMakerNote = (note) =>
  withSegment(
    plain.jpeg,
    0xe1,
    `Exif\0\0${bytes(Buffer.from('4d4d002a00000008000187690004000000010000001a000000000001927c000700000004', 'hex'), note, '\0\0\0\0').toString('latin1')}`,
  );

function withWebpChunk(type, text) {
  const file = bytes(plain.webp, type, [text.length, 0, 0, 0], text);
  file.writeUInt32LE(file.length - 8, 4);
  return file;
}

test.each(Object.entries(plain))('a plain %s holds nothing, and whatever follows its end counts', (format, file) => {
  expect(extrasIn(file, format)).toEqual([]);
  expect(extrasIn(bytes(file, '\0\0\r\n'), format)).toEqual([]);
  expect(extrasIn(bytes(file, 'key: 71'), format)).toEqual(['attachment']);
});

test.each([
  ['a maker note', 'jpeg', 'camera_data', withMakerNote],
  ['a develop setting', 'jpeg', 'text', (text) => withXmp(`crs:Exposure2012="${text}"`)],
  ['XMP that does not parse', 'jpeg', 'text', (text) => withXmp('', `<open>${text}`)],
  ['an unknown segment', 'jpeg', 'attachment', (text) => withSegment(plain.jpeg, 0xeb, text)],
  [
    'an IPTC city',
    'jpeg',
    'text',
    (text) => withSegment(plain.jpeg, 0xed, `Photoshop 3.0\u00008BIM\x04\x04\0\0\0\0\0\x09\x1c\x02\x5a\0\x04${text}\0`),
  ],
  ['an unknown chunk', 'png', 'attachment', (text) => withPngChunk(plain.png, 'mkBF', text)],
  ['an unknown chunk', 'webp', 'attachment', (text) => withWebpChunk('NOTE', text)],
  ['a comment', 'gif', 'text', (text) => bytes(plain.gif.subarray(0, -1), '\x21\xfe\x04', text, '\0;')],
])('%s in a %s counts, by its content', (_, format, extra, holding) => {
  const [first, second] = ['1971', '1972'].map((text) => piecesOf(holding(text), format));
  expect(first).toMatchObject([{ extra }]);
  expect(first).not.toEqual(second);
});

test("an encoder's notes on its own work do not count", () => {
  expect(extrasIn(withXmp('xmp:CreatorTool="Paint" xmpMM:InstanceID="7" xmp:Rating="0"'))).toEqual([]);
  expect(extrasIn(withSegment(plain.jpeg, 0xfe, 'Lavc59.37.100\0'))).toEqual([]);
  expect(extrasIn(withPngText(plain.png, 'date:create', '2024-05-06'), 'png')).toEqual([]);
});

test('a field is the same piece in any container and any spelling', () => {
  const files = savedAs(withExif(picture, { 'ifd0-Model': 'X100', 'ifd3-GPSLatitude': '51/1 30/1 0/1' }));
  const pieces = piecesOf(files.jpeg, 'jpeg');
  expect(pieces).toHaveLength(2);
  expect([piecesOf(files.png, 'png'), piecesOf(files.webp, 'webp')]).toEqual([pieces, pieces]);
  expect(piecesOf(withXmp('xmp:Label="Red"'), 'jpeg')).toEqual(
    piecesOf(withXmp('', '<xmp:Label>Red</xmp:Label>'), 'jpeg'),
  );
});

test('a file with any byte changed is still walked to an end', () => {
  const change = fc.tuple(fc.constantFrom(...Object.entries(plain)), fc.nat(), fc.nat(255));
  fc.assert(
    fc.property(change, ([[format, file], at, byte]) => {
      const changed = bytes(file, 'key: 71').fill(byte, at % file.length, (at % file.length) + 1);
      expect(extrasIn(changed, format)).not.toEqual([]);
    }),
    { seed: 32, numRuns: 500 },
  );
});
