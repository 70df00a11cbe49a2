import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { basename, dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

/** WebAssembly cannot be bundled, so the build copies these beside the code. */
export const CODECS = {
  jpegDecoder: '@jsquash/jpeg/codec/dec/mozjpeg_dec.wasm',
  jpegEncoder: '@jsquash/jpeg/codec/enc/mozjpeg_enc.wasm',
  vips: 'wasm-vips/vips.wasm',
};

export function codecPath(name: keyof typeof CODECS): string {
  const beside = fileURLToPath(new URL(basename(CODECS[name]), import.meta.url));
  return existsSync(beside) ? beside : createRequire(import.meta.url).resolve(CODECS[name]);
}

/** libvips starts its threads from this script, so it cannot be bundled either. */
export function vipsScriptPath(): string {
  return join(dirname(codecPath('vips')), 'vips-node.mjs');
}
