import type { ByteRange } from '../../stash/video-stream.js';

/** What a container's headers say about a file. */
export interface Layout {
  /** The length that the file should have at least; 0 if no header tells. */
  promised: number;
  /** Where its pictures and sound lie. */
  media: ByteRange[];
  /** The most zeros in a row that this container may put there as padding. */
  padding?: number;
}

export interface Source {
  length: number;
  /** Fewer bytes than asked for at the end of the file. */
  read(start: number, count: number): Promise<Buffer>;
}

export interface Container {
  /** `head` is the first 32 bytes. */
  recognises(head: Buffer): boolean;
  /** Undefined where the headers make no sense, which is no evidence either way. */
  layout(source: Source): Promise<Layout | undefined>;
}

/** Sizes may be absurd or loop, so a walk from header to header stops here. */
export const MOST_HEADERS = 16;

export const textAt = (bytes: Buffer, at: number): string => bytes.toString('latin1', at, at + 4);

export const isAllZeros = (bytes: Buffer): boolean => bytes.length > 0 && bytes.every((byte) => byte === 0);
