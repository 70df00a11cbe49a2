// All that a picture's file holds besides its pixels, piece by piece. Each walk gives the place where the picture ends.
import { createHash } from 'node:crypto';
import { inflateSync } from 'node:zlib';
import type { StillFacts } from '../../copies/stills.js';
import { attachment, comment, cut, exif, iptc, type Piece, photoshop, piecesBy, tiffFields, xmp } from './metadata.js';

type Walk = (bytes: Buffer) => Generator<Piece, number>;
type Split = (bytes: Buffer) => Piece[];

const nothing: Split = () => [];
const LONGEST_TEXT = 1 << 24;

/** By what a segment starts with. The profile is read by the decoder, and MPF only lists what follows the picture. */
const JPEG_SEGMENTS: [start: RegExp, split: Split][] = [
  [/^(JFIF|JFXX|ICC_PROFILE|MPF)\0|^(Adobe|Ducky).{0,12}$/s, nothing],
  [/^Exif\0./s, exif],
  [/^http:\/\/ns\.adobe\.com\/xap\/1\.0\/\0/, xmp],
  [/^Photoshop 3\.0\0/, photoshop],
];

function segment(body: Buffer): Piece[] {
  for (const [start, split] of JPEG_SEGMENTS) {
    const found = start.exec(body.toString('latin1', 0, 32));
    if (found) return split(body.subarray(found[0].length));
  }
  return attachment(body);
}

const jpeg: Walk = function* (bytes) {
  for (let at = 2; ; at = bytes.indexOf(0xff, at)) {
    const marker = bytes.readUInt8(at < 0 ? bytes.length : at + 1);
    if (marker === 0xd9) return at + 2;
    // Within the coded pixels: an escaped byte, filling, or a restart.
    const isBare = marker === 0 || marker === 0xff || marker >> 3 === 0xd0 >> 3;
    const length = isBare ? 0 : bytes.readUInt16BE(at + 2);
    if (marker === 0xfe || marker >> 4 === 0xe)
      yield* (marker === 0xfe ? comment : segment)(cut(bytes, at + 4, length - 2));
    at += isBare ? 1 : 2 + length;
  }
};

/** What encoders note of their own work, or repeat from the file's other blocks. */
const WORTHLESS_KEYWORDS = /^(Software$|date:|exif:|icc:|jpeg:|Raw profile type ic[cm]$)/;
/** ImageMagick writes these blocks in hexadecimal, after a line with the name and one with the length. */
const RAW_PROFILES: Record<string, Split> = { exif, APP1: segment, xmp, iptc, '8bim': photoshop };

function pngText(type: string, body: Buffer): Piece[] {
  const end = body.indexOf(0);
  const keyword = body.toString('latin1', 0, end);
  const starts = { tEXt: end + 1, zTXt: end + 2, iTXt: body.indexOf(0, body.indexOf(0, end + 3) + 1) + 1 };
  const stored = body.subarray(type === 'tEXt' || type === 'zTXt' ? starts[type] : starts.iTXt);
  const isPacked = type === 'zTXt' || (type === 'iTXt' && body[end + 1] === 1);
  const text = isPacked ? inflateSync(stored, { maxOutputLength: LONGEST_TEXT }) : stored;
  if (WORTHLESS_KEYWORDS.test(keyword)) return [];
  const split = keyword.startsWith('Raw profile type ') && RAW_PROFILES[keyword.split(' ')[3] ?? ''];
  if (split) return split(Buffer.from(text.toString().trim().split('\n').slice(2).join(''), 'hex'));
  return keyword === 'XML:com.adobe.xmp' ? xmp(text) : comment(text);
}

/** The pixels, how to show them, and the time of saving. */
const WORTHLESS_CHUNKS = 'IHDR PLTE IDAT tRNS sRGB gAMA cHRM iCCP sBIT bKGD pHYs tIME hIST iDOT vpAg caNv orNT'.split(
  ' ',
);

const png: Walk = function* (bytes) {
  for (let at = 8; ; at += 12 + bytes.readUInt32BE(at)) {
    const [type, body] = [bytes.toString('latin1', at + 4, at + 8), cut(bytes, at + 8, bytes.readUInt32BE(at))];
    if (type === 'IEND') return at + 12;
    if (/^(tE|zT|iT)Xt$/.test(type)) yield* pngText(type, body);
    else if (type === 'eXIf') yield* exif(body);
    // Its first byte names the primaries: 1 is sRGB's, and 2 is none.
    else if (type === 'cICP') yield* (body[0] ?? 0) > 2 ? [['colour_profile', body] satisfies Piece] : [];
    else if (!WORTHLESS_CHUNKS.includes(type)) yield* attachment(body);
  }
};

const WEBP_CHUNKS: Record<string, Split> = {
  ...Object.fromEntries(['VP8 ', 'VP8L', 'VP8X', 'ALPH', 'ICCP'].map((type) => [type, nothing])),
  EXIF: exif,
  'XMP ': xmp,
};

const webp: Walk = function* (bytes) {
  let at = 12;
  while (at < 8 + bytes.readUInt32LE(4)) {
    const body = cut(bytes, at + 8, bytes.readUInt32LE(at + 4));
    yield* (WEBP_CHUNKS[bytes.toString('latin1', at, at + 4)] ?? attachment)(body);
    at += 8 + body.length + (body.length % 2);
  }
  return at;
};

const gif: Walk = function* (bytes) {
  const paletteBytes = (flags: number): number => (flags & 0x80 ? 6 << (flags & 7) : 0);
  let at = 13 + paletteBytes(bytes.readUInt8(10));
  while (bytes.readUInt8(at) !== 0x3b) {
    const label = bytes[at] === 0x21 ? bytes[at + 1] : undefined;
    at += label === undefined ? 11 + paletteBytes(bytes.readUInt8(at + 9)) : 2;
    const parts: Buffer[] = [];
    for (; bytes.readUInt8(at) > 0; at += 1 + bytes.readUInt8(at)) parts.push(cut(bytes, at + 1, bytes.readUInt8(at)));
    at++;
    // The pixels, their timing, and how often to repeat them.
    if (label === undefined || label === 0xf9 || /^(NETSCAPE2\.0|ImageMagick)$/.test(String(parts[0]))) continue;
    yield* (label === 0xfe ? comment : attachment)(Buffer.concat(parts));
  }
  return at + 1;
};

const WALKS: Record<string, Walk> = { jpeg, png, webp, gif, tiff: tiffFields };

/** `profile` is the colour profile that the decoder has found, unless that is plain sRGB. */
export function piecesOf(file: Buffer, format: string, profile?: Uint8Array): StillFacts['pieces'] {
  const walk = WALKS[format];
  const pieces = piecesBy('attachment', function* (bytes) {
    yield* attachment(bytes.subarray(walk ? yield* walk(bytes) : 0));
  })(file);
  if (profile) pieces.push(['colour_profile', profile]);
  return pieces.map(([extra, ...content]) => {
    const hash = createHash('sha256');
    for (const part of content) hash.update(part).update('\0');
    return { extra, digest: hash.digest('base64url').slice(0, 22) };
  });
}
