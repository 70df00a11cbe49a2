/** The types of record whose files can be matched. */
export type FileOwner = 'scene' | 'image';

/**
 * One row for each file of each scene or image, in order of that record's id. Columns, since there may be a million
 * rows.
 */
export interface FileTable {
  length: number;
  ownerId: Int32Array;
  fileId: Int32Array;
  size: Float64Array;
  /** Seconds; 0 or less when unknown. */
  duration: Float64Array;
  hasPhash: Uint8Array;
  phashHigh: Int32Array;
  phashLow: Int32Array;
  /** Empty text when the file has none. */
  oshash: string[];
  md5: string[];
}

export type KeyKind = 'stash_id' | 'url';

/** Something besides its files that names a scene. A stash id is written `endpoint id`. */
export interface SceneKey {
  kind: KeyKind;
  sceneId: number;
  /** 0 when the scene has no file. */
  primaryFileId: number;
  value: string;
}

export interface Fingerprints {
  files: FileTable;
  keys: SceneKey[];
}

const NUMBER_COLUMNS = ['ownerId', 'fileId', 'size', 'duration', 'hasPhash', 'phashHigh', 'phashLow'] as const;

export function blankTable(length: number): FileTable {
  return {
    length,
    ownerId: new Int32Array(length),
    fileId: new Int32Array(length),
    size: new Float64Array(length),
    duration: new Float64Array(length),
    hasPhash: new Uint8Array(length),
    phashHigh: new Int32Array(length),
    phashLow: new Int32Array(length),
    oshash: new Array<string>(length).fill(''),
    md5: new Array<string>(length).fill(''),
  };
}

export function joinTables(pages: readonly FileTable[]): FileTable {
  const whole = blankTable(pages.reduce((total, page) => total + page.length, 0));
  let start = 0;
  for (const page of pages) {
    for (const name of NUMBER_COLUMNS) whole[name].set(page[name], start);
    for (let row = 0; row < page.length; row++) {
      whole.oshash[start + row] = page.oshash[row] ?? '';
      whole.md5[start + row] = page.md5[row] ?? '';
    }
    start += page.length;
  }
  return whole;
}

/** The high and low 32 bits of a phash in hex, which Stash does not pad. */
export function phashHalves(hex: string): [high: number, low: number] {
  return [Number.parseInt(hex.slice(0, -8) || '0', 16) | 0, Number.parseInt(hex.slice(-8), 16) | 0];
}

export function setPhash(files: FileTable, row: number, hex: string): void {
  files.hasPhash[row] = 1;
  [files.phashHigh[row], files.phashLow[row]] = phashHalves(hex);
}

export function phashAt(files: FileTable, row: number): string | null {
  if (!files.hasPhash[row]) return null;
  const [high = 0, low = 0] = [files.phashHigh[row], files.phashLow[row]];
  return ((BigInt(high >>> 0) << 32n) | BigInt(low >>> 0)).toString(16);
}

export function rowsOfOwner({ ownerId, length }: FileTable, id: number): number[] {
  let first = 0;
  for (let end = length; first < end; ) {
    const middle = (first + end) >>> 1;
    if ((ownerId[middle] ?? 0) < id) first = middle + 1;
    else end = middle;
  }
  const rows: number[] = [];
  for (let row = first; ownerId[row] === id; row++) rows.push(row);
  return rows;
}
