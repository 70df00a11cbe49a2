// A decoding thread of decoder.ts. It is JavaScript so that Node can start it from the source as well as from the bundle.
import { Tinypool } from 'tinypool';

/** A sketch keeps at least this many pixels on its shorter side. */
const SKETCH_SIDE = 96;
/** Colour is kept at about this many pixels on the longer side. */
const COLOUR_SIDE = 320;
const MOST_PIXELS = 100_000_000;
const WHITE = 255;
const STRIP_ROWS = 256;
/** The EXIF orientations that bring a file's first pixel to the right, and to the bottom. */
const FLIPS = { x: [2, 3, 6, 7], y: [3, 4, 7, 8] };

const quiet = () => {};
/** libvips would write a warning into the server's log for each damaged file. */
const preRun = ({ ENV }) => Object.assign(ENV, { VIPS_WARNING: '0' });
const ready = import(Tinypool.workerData).then(async ({ default: start }) => {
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

function profileOf(image) {
  const profile = has(image, 'icc-profile-data') && image.bands > 2 ? image.getBlob('icc-profile-data') : undefined;
  const names = Buffer.from(profile ?? []).toString('latin1', 128, 1024);
  return /sRGB|c2/.test(names.replaceAll('\0', '')) ? undefined : profile;
}

/** Flattened, a white shape on a transparent ground is not to be seen. */
function alphaOf(image, scale) {
  const rgb = hold(image.colourspace('srgb'));
  const alpha = hold(rgb.extractBand(rgb.bands - 1));
  const small = hold(alpha.resize(scale, { kernel: 'linear' }));
  const plane = { pixels: Float32Array.from(small.writeToMemory()), width: small.width, height: small.height };
  return { plane, isOpaque: alpha.min() === WHITE };
}

/** By strips, so that the picture's colours are in memory only once. */
function wholeLumaOf(rgb) {
  const { width, height } = rgb;
  const pixels = new Uint8Array(width * height);
  for (let y = 0; y < height; y += STRIP_ROWS) {
    const strip = hold(rgb.crop(0, y, width, Math.min(STRIP_ROWS, height - y)));
    pixels.set(lumaOf(strip.writeToMemory()), y * width);
  }
  return { pixels, width, height };
}

function whole(_vips, _bytes, header, format) {
  const image = hold(hold(header.copyMemory()).autorot());
  const upright = inRgb(image);
  const { width, height } = upright;
  const scale = Math.min(COLOUR_SIDE / Math.max(width, height), 1);
  const small = hold(upright.resize(scale, { kernel: 'linear' }));
  const rgb = small.writeToMemory();
  const chroma = (red, green, blue) => ({
    pixels: new Float32Array(rgb.length / 3).map(
      (_, at) => 128 + red * rgb[3 * at] + green * rgb[3 * at + 1] + blue * rgb[3 * at + 2],
    ),
    width: small.width,
    height: small.height,
  });
  const alpha = image.hasAlpha() ? alphaOf(image, scale) : undefined;
  const extras = { transparency: alpha?.isOpaque === false, deep_colour: image.format !== 'uchar' };
  const orientation = has(header, 'orientation') ? header.getInt('orientation') : 1;
  // libvips adds a description in brackets to each value.
  const exif = (field) => (has(image, field) ? image.getString(field).split(' (')[0] : '');
  return {
    luma: wholeLumaOf(upright),
    cb: chroma(-0.168736, -0.331264, 0.5),
    cr: chroma(0.5, -0.418688, -0.081312),
    alpha: alpha?.plane,
    firstBlock: {
      x: FLIPS.x.includes(orientation) ? width % 8 : 0,
      y: FLIPS.y.includes(orientation) ? height % 8 : 0,
    },
    format,
    extras: Object.keys(extras).filter((name) => extras[name]),
    profile: profileOf(image),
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

/** An error that nothing catches ends the thread, and fails its task. */
const endThread = (error) =>
  new Promise(() =>
    queueMicrotask(() => {
      throw error;
    }),
  );

export default ({ task, bytes }) =>
  ready.then((vips) => decode(vips, task, Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length))).catch(endThread);
