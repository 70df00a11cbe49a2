import { type Container, isAllZeros, type Layout, MOST_HEADERS, type Source, textAt } from './container.js';

// An AVI is one RIFF chunk, or one for each gigabyte. The video is in a list named "movi".

const HEADER_BYTES = 12;
/** What a program writes that cannot go back to fill in the size. */
const NO_SIZE = [0, 0xffffffff];
/** Writers pad to a disk's sectors, and set room aside for an index. */
const PADDING = 16_384;

/** Chunks start at even places. */
const next = (end: number): number => end + (end % 2);

async function startOfVideo({ read }: Source): Promise<number | undefined> {
  for (let at = HEADER_BYTES, count = 0; count < MOST_HEADERS; count++) {
    const header = await read(at, HEADER_BYTES);
    if (header.length < HEADER_BYTES) break;
    if (textAt(header, 8) === 'movi' || (count > 0 && isAllZeros(header))) return at;
    at = next(at + 8 + header.readUInt32LE(4));
  }
  return undefined;
}

/** Zero where no size is stated. */
async function endOfChunks({ read }: Source): Promise<number> {
  let end = 0;
  for (let count = 0; count < MOST_HEADERS; count++) {
    const header = await read(next(end), HEADER_BYTES);
    if (header.length < HEADER_BYTES || textAt(header, 0) !== 'RIFF') break;
    if (NO_SIZE.includes(header.readUInt32LE(4))) return 0;
    end = next(end) + 8 + header.readUInt32LE(4);
  }
  return end;
}

async function layout(source: Source): Promise<Layout | undefined> {
  const [start, promised] = [await startOfVideo(source), await endOfChunks(source)];
  if (start === undefined) return promised > source.length ? { promised, media: [] } : undefined;
  // A megabyte of zeros after the last chunk is the place of the next one, and no padding.
  const end = promised > 0 && source.length - promised < 2 ** 20 ? promised : source.length;
  return { promised, media: [[start, end]], padding: PADDING };
}

export const avi: Container = {
  recognises: (head) => textAt(head, 0) === 'RIFF' && textAt(head, 8) === 'AVI ',
  layout,
};
