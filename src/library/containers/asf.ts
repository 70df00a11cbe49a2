import type { Container, Layout, Source } from './container.js';

// WMV is ASF: a header object that holds the file's properties, then a data object of packets of one size.
// An object starts with a GUID and a 64-bit size.

const HEADER = Buffer.from('3026b2758e66cf11a6d900aa0062ce6c', 'hex');
const FILE_PROPERTIES = Buffer.from('a1dcab8c47a9cf118ee400c00c205365', 'hex');
const DATA = Buffer.from('3626b2758e66cf11a6d900aa0062ce6c', 'hex');
const OBJECT_BYTES = 24;
const PROPERTIES_BYTES = 104;
const LARGEST_HEADER = 2 ** 18;
/** Set for a recorded broadcast, whose sizes mean nothing. */
const BROADCAST_FLAG = 1;

const sizeOf = (object: Buffer): number => Number(object.readBigUInt64LE(16));

async function layout({ length, read }: Source): Promise<Layout | undefined> {
  const headerSize = sizeOf(await read(0, OBJECT_BYTES));
  const header = await read(0, Math.min(headerSize, LARGEST_HEADER));
  const at = header.indexOf(FILE_PROPERTIES);
  if (at === -1 || at + PROPERTIES_BYTES > header.length) return undefined;
  // Every packet starts with a byte that is not zero, and may end in padding.
  const padding = header.readUInt32LE(at + 96);
  if (header.readUInt32LE(at + 88) & BROADCAST_FLAG) return { promised: 0, media: [[headerSize, length]], padding };
  const data = await read(headerSize, OBJECT_BYTES);
  const end = data.length === OBJECT_BYTES && data.indexOf(DATA) === 0 ? headerSize + sizeOf(data) : length;
  return { promised: Math.max(end, Number(header.readBigUInt64LE(at + 40))), media: [[headerSize, end]], padding };
}

export const asf: Container = { recognises: (head) => head.indexOf(HEADER) === 0, layout };
