// The decoding thread of jpeg.ts. It is JavaScript so that Node can start it from the source as well as from the bundle.
import { readFileSync } from 'node:fs';
import decode, { init } from '@jsquash/jpeg/decode.js';
import { Tinypool } from 'tinypool';

// libjpeg fills in what a damaged picture lacks, and tells only by a warning.
let hasWarned = false;
const warn = () => {
  hasWarned = true;
};
const start = () => init({ wasmBinary: readFileSync(Tinypool.workerData), print: warn, printErr: warn });
await start();

export default async function decodeGrey(jpeg) {
  hasWarned = false;
  // A picture that cannot be decoded at all ends libjpeg.
  const picture = await decode(jpeg).catch(start);
  if (!picture || hasWarned) return undefined;
  const { data, width, height } = picture;
  const pixels = new Uint8Array(width * height);
  for (let at = 0; at < pixels.length; at++)
    pixels[at] = (77 * data[4 * at] + 150 * data[4 * at + 1] + 29 * data[4 * at + 2] + 128) >> 8;
  return { pixels, width, height };
}
