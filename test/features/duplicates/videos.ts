import { createCipheriv } from 'node:crypto';

/** Bytes with no run of zeros in them, as compressed video is. The same for the same seed. */
export function noise(length: number, seed = 1) {
  return createCipheriv('aes-128-ctr', Buffer.alloc(16, seed), Buffer.alloc(16)).update(Buffer.alloc(length));
}

export function box(type: string, content: Buffer, size = content.length + 8) {
  const header = Buffer.from(`\0\0\0\0${type}`, 'latin1');
  header.writeUInt32BE(size);
  return Buffer.concat([header, content]);
}

export const FTYP = box('ftyp', Buffer.from('isom\0\0\0\0isomavc1', 'latin1'));

/** Whole as a container, though nothing could play it. */
export function mp4(videoBytes = 300_000, seed = 1) {
  return Buffer.concat([FTYP, box('moov', noise(6000, seed)), box('mdat', noise(videoBytes, seed))]);
}

export const cutOff = (bytes: Buffer, share = 0.94) => bytes.subarray(0, Math.floor(bytes.length * share));

export const zeroed = (bytes: Buffer, from = 0.9, to = 1) =>
  Buffer.from(bytes).fill(0, Math.floor(bytes.length * from), Math.floor(bytes.length * to));

/** The facts of a file with these bytes. */
export const holding = (bytes: Buffer) => ({ bytes, size: bytes.length });
