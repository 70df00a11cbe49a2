import { type Container, isAllZeros, type Layout, MOST_HEADERS, type Source } from './container.js';

// Matroska and WebM: a header, then one Segment, in which the Clusters of video follow the tracks and attachments.

const EBML = 0x1a45dfa3;
const SEGMENT = 0x18538067;
const CLUSTER = 0x1f43b675;
const HEADER_BYTES = 12;

/** `end` is undefined for an element that was written as it was recorded, with no size. */
type Element = { id: number; content: number; end?: number };

/** An id and a size each take one byte more than their first byte has leading zeros. */
const widthOf = (firstByte = 0): number => Math.clz32(firstByte) - 23;

export function elementIn(header: Buffer, start: number): Element | undefined {
  const idWidth = widthOf(header[0]);
  const sizeWidth = widthOf(header[idWidth]);
  if (idWidth > 4 || sizeWidth > 8 || idWidth + sizeWidth > header.length) return undefined;
  const allOnes = (1n << BigInt(7 * sizeWidth)) - 1n;
  const size = BigInt(`0x${header.toString('hex', idWidth, idWidth + sizeWidth)}`) & allOnes;
  const content = start + idWidth + sizeWidth;
  return { id: header.readUIntBE(0, idWidth), content, end: size === allOnes ? undefined : content + Number(size) };
}

async function layout({ length, read }: Source): Promise<Layout | undefined> {
  let segment: Element | undefined;
  for (let at = 0, count = 0; at < length && count < MOST_HEADERS; count++) {
    const header = await read(at, HEADER_BYTES);
    const element = elementIn(header, at);
    if (segment && (element?.id === CLUSTER || isAllZeros(header)))
      return { promised: segment.end ?? 0, media: [[at, segment.end ?? length]] };
    if (element?.id === SEGMENT) segment = element;
    const next = element?.id === SEGMENT ? element.content : element?.end;
    if (next === undefined) break;
    at = next;
  }
  return (segment?.end ?? 0) > length ? { promised: segment?.end ?? 0, media: [] } : undefined;
}

export const matroska: Container = { recognises: (head) => head.readUInt32BE(0) === EBML, layout };
