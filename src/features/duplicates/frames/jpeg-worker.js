// The decoding thread of jpeg.ts. It is JavaScript so that Node can start it from the source as well as from the bundle.
import { readFileSync } from 'node:fs';
import { parentPort, workerData } from 'node:worker_threads';
import decode, { init } from '@jsquash/jpeg/decode.js';

// libjpeg fills in what a damaged picture lacks, and tells only by a warning.
let hasWarned = false;
const warn = () => {
  hasWarned = true;
};
const ready = init({ wasmBinary: readFileSync(workerData), print: warn, printErr: warn });

parentPort.on('message', async (jpeg) => {
  await ready;
  hasWarned = false;
  const { data, width, height } = await decode(jpeg);
  const pixels = new Uint8Array(width * height);
  for (let at = 0; at < pixels.length; at++)
    pixels[at] = (77 * data[4 * at] + 150 * data[4 * at + 1] + 29 * data[4 * at + 2] + 128) >> 8;
  parentPort.postMessage(hasWarned ? undefined : { pixels, width, height }, [pixels.buffer]);
});
