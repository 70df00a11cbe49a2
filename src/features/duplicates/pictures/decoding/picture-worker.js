// A decoding thread of decoder.ts. It is JavaScript so that Node can start it from the source as well as from the bundle.
import { createHash } from 'node:crypto';
import { parentPort, workerData } from 'node:worker_threads';

/** A sketch keeps at least this many pixels on its shorter side. */
const SKETCH_SIDE = 96;
/** Colour is kept at about this many pixels on the longer side. */
const COLOUR_SIDE = 320;
const MOST_PIXELS = 100_000_000;
const WHITE = 255;

const CAMERA_FIELDS = ['exif-ifd2-DateTimeOriginal', 'exif-ifd0-Model', 'exif-ifd3-GPSLatitude'];
const TEXT_FIELD = /^(exif-ifd\d-(ImageDescription|Artist|Copyright|UserComment|XP\w+)|png-comment-.*|gif-comment)$/;
/** What encoders note of their own work. */
const OWN_NOTE = /^png-comment-\d+-(Software|Creation Time|date:|exif:|icc:|jpeg:|Raw profile type (exif|icc))/;
const SIGNATURE = /^(Lavc|CREATOR: gd-jpeg|Created with|File written by|Intel\(R\)|(Compressed|Optimized) by)/;
/** Titles, captions, keywords, credits, ratings and the names of faces, as an element or an attribute. */
const XMP_TEXT =
  /<(dc:(?:title|description|subject|creator|rights)|xmp:(?:Rating|Label)|mwg-rs:Name)>(.*?)<\/\1>|(?:xmp:(?:Rating|Label)|mwg-rs:Name)=["']([^"']*)/gs;
const LONGEST_XMP = 1 << 18;
/** The same in IPTC's record 2: title, keywords, creator, headline, copyright and caption. */
const IPTC_TEXTS = [5, 25, 80, 105, 116, 120];
/** Less than this after a picture's end is padding. */
const SHORTEST_TRAILER = 32;

const quiet = () => {};
/** libvips would write a warning into the server's log for each damaged file. */
const preRun = ({ ENV }) => Object.assign(ENV, { VIPS_WARNING: '0' });
const ready = import(workerData).then(async ({ default: start }) => {
  const vips = await start({ dynamicLibraries: [], preRun, print: quiet, printErr: quiet });
  vips.concurrency(1);
  vips.Cache.max(0);
  vips.blockUntrusted(true);
  return vips;
});

/** WebAssembly has no garbage collector, so each image of a task is listed here and freed after it. */
const held = [];
function hold(image) {
  held.push(image);
  return image;
}

const has = (image, field) => image.getTypeof(field) !== 0;

/** libjpeg fills in what a damaged picture lacks, and tells only by a warning. */
const load = (vips, bytes, options) =>
  hold(vips.Image.newFromBuffer(bytes, '', { access: 'sequential', fail_on: 'warning', ...options }));

/** libvips reads only the first frame of an animated PNG, and does not say that there are more. */
function isAnimated(image, bytes) {
  if (has(image, 'n-pages')) return image.getInt('n-pages') > 1;
  return bytes.toString('latin1', 1, 4) === 'PNG' && bytes.subarray(0, bytes.indexOf('IDAT')).includes('acTL');
}

function inRgb(image) {
  const rgb = hold(image.colourspace('srgb'));
  return rgb.hasAlpha() ? hold(rgb.flatten({ background: WHITE })) : rgb;
}

function lumaOf(rgb) {
  const luma = new Uint8Array(rgb.length / 3);
  for (let at = 0; at < luma.length; at++)
    luma[at] = (19595 * rgb[3 * at] + 38470 * rgb[3 * at + 1] + 7471 * rgb[3 * at + 2] + 32768) >> 16;
  return luma;
}

/** A JPEG can be decoded at an eighth of its size, in a fifth of the time. */
function sketch(vips, bytes, header, format) {
  const side = Math.min(header.width, header.height);
  const shrink = format === 'jpeg' ? ([8, 4, 2].find((each) => side / each >= SKETCH_SIDE) ?? 1) : 1;
  const further = Math.max(Math.floor(side / shrink / SKETCH_SIDE / 2), 1);
  const rgb = inRgb(shrink > 1 ? load(vips, bytes, { shrink }) : header);
  const small = further > 1 ? hold(rgb.shrink(further, further)) : rgb;
  const luma = { pixels: lumaOf(small.writeToMemory()), width: small.width, height: small.height };
  return { luma, extent: { width: header.width / shrink / further, height: header.height / shrink / further } };
}

/** What a file holds besides the levels of its pixels. */
function extrasOf(vips, bytes, image) {
  const profile = has(image, 'icc-profile-data') && Buffer.from(image.getBlob('icc-profile-data')).toString('latin1');
  const opaque = image.format === 'ushort' ? 65_535 : 255;
  const extras = {
    transparency: image.hasAlpha() && hold(load(vips, bytes).extractBand(image.bands - 1)).min() < opaque,
    deep_colour: image.format !== 'uchar',
    colour_profile: profile && image.bands > 2 && !/sRGB|c2/.test(profile.slice(128, 1024).replaceAll('\0', '')),
    // Phones put a film, a depth map or a gain map after the picture.
    attachment: ['ftypmp4', 'ftypisom', 'ftypqt', 'MPF\0'].some((mark) => bytes.includes(mark)),
  };
  return Object.keys(extras).filter((name) => extras[name]);
}

/** A JPEG's comments, which libvips does not read, and where its picture ends. */
function walkJpeg(bytes) {
  const comments = [];
  let at = 2;
  for (; at + 4 <= bytes.length && bytes[at + 1] !== 0xda; at += 2 + bytes.readUInt16BE(at + 2))
    if (bytes[at + 1] === 0xfe) comments.push(bytes.toString('latin1', at + 4, at + 2 + bytes.readUInt16BE(at + 2)));
  const last = bytes.indexOf('\xff\xd9', at, 'latin1');
  return { comments, end: last < 0 ? bytes.length : last + 2 };
}

function endOfPng(bytes) {
  const last = bytes.indexOf('\0\0\0\0IEND');
  return last < 0 ? bytes.length : last + 12;
}

function iptcTexts(block) {
  return IPTC_TEXTS.flatMap((number) => {
    const [mark, texts] = [Buffer.from([0x1c, 2, number]), []];
    for (let at = block.indexOf(mark); at >= 0 && at + 5 < block.length; at = block.indexOf(mark, at + 5))
      texts.push(block.toString('latin1', at + 5, at + 5 + block.readUInt16BE(at + 3)));
    return texts;
  });
}

function textsOf(image) {
  const blob = (field) => Buffer.from(has(image, field) ? image.getBlob(field) : []);
  const names = hold(image.getFields());
  const all = Array.from({ length: names.size() }, (_, at) => names.get(at));
  const fields = all.filter((field) => TEXT_FIELD.test(field) && !OWN_NOTE.test(field));
  return [
    ...fields.map((field) => image.getString(field).replace(/^(.*) \(.*\d+ bytes\)$/s, '$1')),
    ...[...blob('xmp-data').toString('utf8', 0, LONGEST_XMP).matchAll(XMP_TEXT)].flatMap(([, , inside, value]) =>
      (inside ?? value).split(/<[^<>]*>/).filter((text) => text !== '0'),
    ),
    ...iptcTexts(blob('iptc-data')),
  ];
}

/** What a file says or carries, piece by piece: another file may have some of the same kind, and still lack this. */
function piecesOf(bytes, image, format) {
  const { comments = [], end = format === 'png' ? endOfPng(bytes) : bytes.length } =
    format === 'jpeg' ? walkJpeg(bytes) : {};
  const texts = [...textsOf(image), ...comments].map((text) => text.replaceAll('\0', '').trim());
  const trailer = bytes.subarray(end);
  const piece = (extra, content) => ({ extra, digest: createHash('sha256').update(content).digest('base64url') });
  return [
    ...CAMERA_FIELDS.filter((field) => has(image, field)).map((field) => piece('camera_data', field)),
    ...texts.filter((text) => text && !SIGNATURE.test(text)).map((text) => piece('text', text)),
    ...(trailer.length >= SHORTEST_TRAILER && trailer.some((byte) => byte !== trailer[0])
      ? [piece('attachment', trailer)]
      : []),
  ];
}

/** Flattened, a white shape on a transparent ground is not to be seen. */
function alphaOf(image, scale) {
  const rgb = hold(image.colourspace('srgb'));
  const small = hold(hold(rgb.extractBand(rgb.bands - 1)).resize(scale, { kernel: 'linear' }));
  return { pixels: Float32Array.from(small.writeToMemory()), width: small.width, height: small.height };
}

function whole(vips, bytes, _header, format) {
  const image = load(vips, bytes, { access: 'random' });
  const upright = hold(inRgb(hold(image.autorot())).copyMemory());
  const { width, height } = upright;
  const scale = Math.min(COLOUR_SIDE / Math.max(width, height), 1);
  const small = hold(upright.resize(scale, { kernel: 'linear' }));
  const rgb = small.writeToMemory();
  const chroma = (red, green, blue) => ({
    pixels: Float32Array.from(
      { length: rgb.length / 3 },
      (_, at) => 128 + red * rgb[3 * at] + green * rgb[3 * at + 1] + blue * rgb[3 * at + 2],
    ),
    width: small.width,
    height: small.height,
  });
  // libvips adds a description in brackets to each value.
  const exif = (field) => (has(image, field) ? image.getString(field).split(' (')[0] : '');
  return {
    luma: { pixels: lumaOf(upright.writeToMemory()), width, height },
    cb: chroma(-0.168736, -0.331264, 0.5),
    cr: chroma(0.5, -0.418688, -0.081312),
    alpha: image.hasAlpha() ? alphaOf(hold(image.autorot()), scale) : undefined,
    format,
    extras: extrasOf(vips, bytes, image),
    pieces: piecesOf(bytes, image, format),
    taken: ['DateTimeOriginal', 'SubSecTimeOriginal'].map((field) => exif(`exif-ifd2-${field}`)),
  };
}

function decode(vips, task, bytes) {
  let header;
  try {
    header = load(vips, bytes);
    if (header.width * header.height > MOST_PIXELS) return 'huge';
    if (isAnimated(header, bytes)) return 'moving';
    const format = header.getString('vips-loader').replace('load_buffer', '');
    return { sketch, whole }[task](vips, bytes, header, format);
  } catch (error) {
    // Anything but an error of libvips leaves its memory in doubt, and ends this thread.
    if (!(error instanceof WebAssembly.Exception) || /memory alloc|out of memory/i.test(error.message)) throw error;
    return header ? 'damaged' : 'unknown_format';
  } finally {
    for (const image of held.splice(0)) image.delete();
  }
}

parentPort.on('message', async ({ task, bytes }) => {
  const answer = decode(await ready, task, Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length));
  parentPort.postMessage(answer, answer.luma ? [answer.luma.pixels.buffer] : []);
});
