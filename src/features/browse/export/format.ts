import type { JsonObject } from '../../../common/json.js';

/** What an export is of. */
export interface Sheet {
  columns: string[];
  /** Stash's address, which holds no key. */
  stashUrl: string;
}

/** Turns rows into text a batch at a time, so that nothing holds them all. */
export interface Format {
  extension: string;
  /** Set for a format that only scenes have: the fields that it is made from. */
  sceneFields?: string[];
  /** What it needs beside a field that the caller names. */
  alongWith?: Record<string, string[]>;
  /** Whether text goes out exactly as stored. Otherwise invisible characters are taken out first. */
  exact?: true;
  /** Set for a format that cannot be imported. */
  isFinal?: true;
  /** What a file starts with, and a result does not. */
  mark?: string;
  /** `isOnly` says that there is exactly one row. */
  head?(sheet: Sheet, isOnly: boolean): string;
  rows(rows: JsonObject[], sheet: Sheet): string;
  /** Between two batches. */
  separator?: string;
  tail?(isOnly: boolean): string;
  /** Set for a format that can give each row a file of its own: the names that lead to it, without the extension. */
  placeOf?(row: JsonObject, libraryFolders: readonly string[]): string[];
}

export function oneLine(text: string): string {
  return text.replace(/[\n\t]+/g, ' ');
}
