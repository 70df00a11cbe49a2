import type { JsonObject } from '../../../common/json.js';
import type { Skip } from '../skipped.js';

export const IMPORT_FORMATS = ['csv', 'json', 'jsonl', 'nfo'] as const;
export type ImportFormat = (typeof IMPORT_FORMATS)[number];

/** One row of a file, whatever its format. */
export interface Row {
  /** As a spreadsheet numbers it; in JSON Lines its line; in JSON, NFO and a folder its position. */
  number: number;
  /** By the column's name as the file writes it. */
  cells: JsonObject;
  /** Why it cannot be used. */
  fault?: Skip;
  /** For one of a folder's files, its path below that folder. */
  file?: string;
  /** For an NFO about one video, the names in its path. A player pairs the two by them. */
  place?: string[];
  /** For an NFO, whether it is about an episode. */
  isEpisode?: boolean;
  /** For an episode's NFO, the series that it names. */
  show?: string;
  /** The fields that hold the public's view, and so only fill a blank or add to a list. */
  offered?: string[];
  /** It is from Stash's own export. */
  isStashExport?: boolean;
  /** The fields in it that are not imported. */
  passedOver?: string[];
  /** The column whose text looks as if it had swallowed the rows after it. */
  runsOn?: string;
}

/** All that was read. */
export interface Sheet {
  format: ImportFormat;
  headers: string[];
  rows: Row[];
  /** The file or folder that it came from. */
  path?: string;
  /** Those other than UTF-8 in which it was read. */
  encodings: string[];
}

export function skipOf({ number, file }: Row, reason: Skip): Skip {
  return { row: number, ...(file && { path: file }), ...reason };
}
