import { join } from 'node:path';
import { readDocument, writeDocument } from '../../storage/folder.js';

const SEARCH_FORMAT = 1;

/** What the person has asked of the search. It holds for every later review of this library. */
type SavedSearch = { frames: boolean };

function fileIn(stateFolder: string): string {
  return join(stateFolder, 'review', 'search.json');
}

export function readSavedSearch(stateFolder: string): SavedSearch {
  return { frames: readDocument<SavedSearch>(fileIn(stateFolder), SEARCH_FORMAT)?.frames ?? false };
}

export function saveSearch(stateFolder: string, search: SavedSearch): void {
  writeDocument(fileIn(stateFolder), SEARCH_FORMAT, search);
}
