import Vips from 'wasm-vips';
import { zipOf } from '../../../../src/sandbox/fixture/zip.js';
import { crc32 } from '../../../../src/sandbox/sample/png.js';

export { zipOf };

const vips = await Vips({ dynamicLibraries: [] });
vips.concurrency(1);

export const [WIDTH, HEIGHT] = [384, 256];

function randomFrom(seed: number) {
  let state = Math.imul(seed + 1, 0x9e3779b1);
  return () => {
    state = Math.imul(state ^ (state >>> 15), 0x2c1b3c6d) + 0x297a2d39;
    return ((state ^ (state >>> 13)) >>> 0) / 2 ** 32;
  };
}

function noise(seed: number, width: number, height: number, bands: number) {
  const random = randomFrom(seed);
  const levels = Float32Array.from({ length: width * height * bands }, () => random() - 0.5);
  return vips.Image.newFromMemory(levels, width, height, bands, vips.BandFormat.float);
}

const made = new Map<number, Vips.Image>();

/** A made-up photograph, with detail at every scale. */
export function photo(seed: number) {
  if (!made.has(seed)) {
    const layers = [64, 32, 8, 4, 2, 1].map((cell) =>
      noise(seed * 100 + cell, WIDTH / cell, HEIGHT / cell, cell === 64 ? 3 : 1)
        .resize(cell, { kernel: 'linear' })
        .linear(14 * Math.sqrt(cell), 0),
    );
    const whole = layers.reduce((total, layer) => total.add(layer)).linear(1, 128);
    made.set(seed, whole.cast('uchar').copy({ interpretation: 'srgb' }).copyMemory());
  }
  return made.get(seed) as Vips.Image;
}

export const jpeg = (image: Vips.Image, Q = 92) => Buffer.from(image.jpegsaveBuffer({ Q }));
export const png = (image: Vips.Image) => Buffer.from(image.pngsaveBuffer({ compression: 1 }));
export const webp = (image: Vips.Image, Q = 70) => Buffer.from(image.webpsaveBuffer({ Q, effort: 0 }));
export const opened = (bytes: Buffer) => vips.Image.newFromBuffer(bytes);
export const original = (seed: number) => jpeg(photo(seed));
export const smaller = (seed: number) => jpeg(opened(original(seed)).resize(0.5), 85);

export function marked(image: Vips.Image) {
  const bars = noise(5, 16, 4, 1).more(0).zoom(4, 4);
  const white = bars.ifthenelse([255, 255, 255], image.crop(300, 220, 64, 16));
  return image.insert(white.cast('uchar'), 300, 220);
}

/** The next shot of a burst: fresh noise, and a part of the picture has moved. */
export function nextShot(image: Vips.Image, part = 96) {
  const moved = part > 0 ? image.insert(image.crop(120, 80, part, part), 126, 80) : image;
  return moved.add(noise(9, WIDTH, HEIGHT, 1).linear(8, 0)).cast('uchar');
}

/** libvips's own `resize` moves an enlargement by half a pixel. */
export const doubled = (source: Vips.Image) =>
  source.affine([2, 0, 0, 2], {
    idx: 0.25,
    idy: 0.25,
    extend: 'copy',
    interpolate: vips.Interpolate.newFromName('bicubic'),
  });

/** Twice the size, with fine detail that the source never had. */
export function invented(source: Vips.Image) {
  const grain = noise(7, source.width, source.height, 1).linear(24, 0);
  const lines = vips.Image.newFromMemory(Float32Array.of(1, -1), 2, 1, 1, vips.BandFormat.float).replicate(
    source.width,
    2 * source.height,
  );
  return doubled(source).add(doubled(grain).multiply(lines)).linear(1, 0.5).cast('uchar');
}

export function animation(first: Vips.Image, second: Vips.Image) {
  const frames = first.join(second, 'vertical').copy();
  frames.setInt('page-height', first.height);
  return webp(frames, 90);
}

export function withExif(image: Vips.Image, fields: Record<string, string>) {
  const copy = image.copy();
  for (const [name, value] of Object.entries(fields)) copy.setString(`exif-${name}`, value);
  return copy;
}

export function withSegment(file: Buffer, marker: number, text: string) {
  const head = Buffer.from([0xff, marker, 0, 0]);
  head.writeUInt16BE(text.length + 2, 2);
  return Buffer.concat([file.subarray(0, 2), head, Buffer.from(text, 'latin1'), file.subarray(2)]);
}

export function withPngChunk(file: Buffer, type: string, text: string) {
  const [length, body, sum] = [Buffer.alloc(4), Buffer.from(type + text, 'latin1'), Buffer.alloc(4)];
  length.writeUInt32BE(body.length - 4);
  sum.writeUInt32BE(crc32(body) >>> 0);
  return Buffer.concat([file.subarray(0, 33), length, body, sum, file.subarray(33)]);
}

export const withPngText = (file: Buffer, key: string, text: string) => withPngChunk(file, 'tEXt', `${key}\0${text}`);

/** An image of one file. */
export const image = (path: string, bytes: Buffer, values: object = {}) => ({ files: [{ path, bytes }], ...values });
