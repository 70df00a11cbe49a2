import type { ByteRange } from '../../stash/video-stream.js';
import { type Container, isAllZeros, type Layout, MOST_HEADERS, type Source, textAt } from './container.js';

// MP4 and MOV are a row of boxes. Each starts with its size and a four-letter type.

const FIRST_TYPES = ['ftyp', 'moov', 'mdat', 'wide', 'free', 'skip', 'pnot'];
/** A file that ends within any other box has lost nothing of the film, and what follows a film may be no box at all. */
const NEEDED_TYPES = ['moov', 'mdat', 'moof'];
const HEADER_BYTES = 16;
const LARGEST_INDEX = 2 ** 20;
const LAST_FRAGMENT_BYTES = 2 ** 20;

type Box = { type: string; start: number; end: number };

/** A size of 1 stands for a 64-bit size after the type, and 0 for the rest of the file. */
function boxIn(header: Buffer, start: number, length: number): Box | undefined {
  const type = textAt(header, 4);
  if (!/^[\x20-\x7e]{4}$/.test(type)) return undefined;
  const stated = header.readUInt32BE(0);
  if (stated === 1 && header.length < HEADER_BYTES) return undefined;
  const size = stated === 1 ? Number(header.readBigUInt64BE(8)) : stated || length - start;
  return size >= 8 ? { type, start, end: start + size } : undefined;
}

/** Where the fragments end that a segment index lists. */
async function endOfIndexed({ start, end }: Box, source: Source): Promise<number> {
  const index = await source.read(start, Math.min(end - start, LARGEST_INDEX));
  const isWide = index[8] === 1;
  const firstEntry = isWide ? 40 : 32;
  if (index.length < firstEntry) return 0;
  let total = end + (isWide ? Number(index.readBigUInt64BE(28)) : index.readUInt32BE(24));
  const entriesEnd = Math.min(firstEntry + 12 * index.readUInt16BE(firstEntry - 2), index.length);
  for (let at = firstEntry; at + 12 <= entriesEnd; at += 12) total += index.readUInt32BE(at) & 0x7fffffff;
  return total;
}

/** A fragmented file has too many boxes to walk, so its last fragment is looked for from the end. */
async function endOfLastFragment({ length, read }: Source): Promise<number> {
  if (textAt(await read(length - HEADER_BYTES, HEADER_BYTES), 4) === 'mfro') return length;
  const start = Math.max(length - LAST_FRAGMENT_BYTES, 0);
  const tail = await read(start, length - start);
  const at = tail.lastIndexOf('moof\0\0\0\x10mfhd', undefined, 'latin1') - 4;
  const moof = at >= 0 ? boxIn(tail.subarray(at), start + at, length) : undefined;
  return moof ? (boxIn(tail.subarray(moof.end - start), moof.end, length)?.end ?? moof.end + 8) : 0;
}

async function layout(source: Source): Promise<Layout | undefined> {
  const { length } = source;
  const boxes: Box[] = [];
  let [at, header]: [number, Buffer] = [0, Buffer.alloc(0)];
  while (at < length && boxes.length < MOST_HEADERS && boxes.at(-1)?.type !== 'moof') {
    header = await source.read(at, HEADER_BYTES);
    const box = boxIn(header, at, length);
    if (!box) break;
    boxes.push(box);
    at = box.end;
  }
  const first = (type: string): Box | undefined => boxes.find((box) => box.type === type);
  const needed = boxes.filter(({ type }) => NEEDED_TYPES.includes(type));
  if (needed.length === 0) return undefined;
  const promised = Math.max(...needed.map(({ end }) => end));
  const [fragment, index] = [first('moof'), first('sidx')];
  if (fragment) {
    const end = Math.max(index ? await endOfIndexed(index, source) : 0, await endOfLastFragment(source));
    return { promised: Math.max(promised, end), media: [[fragment.start, length]] };
  }
  const media = boxes.filter(({ type }) => type === 'mdat').map(({ start, end }): ByteRange => [start, end]);
  // Zeros after a complete film are harmless. In the place of a box that it needs, they are not.
  if (!(first('moov') && first('mdat')) && isAllZeros(header)) media.push([at, length]);
  return media.length > 0 || promised > length ? { promised, media } : undefined;
}

export const mp4: Container = { recognises: (head) => FIRST_TYPES.includes(textAt(head, 4)), layout };
