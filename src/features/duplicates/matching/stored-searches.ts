import { existsSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { AppError } from '../../../common/errors.js';
import { namesIn, readDocument, removeIfPossible, writeDocument } from '../../../storage/folder.js';
import type { Services } from '../../../toolkit/context.js';

const FORMAT = 1;
const ANSWERS_KEPT = 5;

/** The last few searches, for their later pages. The copy on disk is for other processes, and may be lacking. */
interface Answers<Search> {
  keep(id: string, search: Search): void;
  find(id: string): Search;
}

export function storedAnswers<Search extends object>({ workspace, log }: Services): Answers<Search> {
  const folder = join(workspace.stateFolder, 'searches');
  const inMemory = new Map<string, Search>();
  const pathOf = (id: string): string => join(folder, `${id}.json`);
  const prune = (): void => {
    const paths = namesIn(folder).flatMap((name) => (name.endsWith('.json') ? [join(folder, name)] : []));
    const newestFirst = paths.map((path) => ({ path, at: statSync(path).mtimeMs })).sort((a, b) => b.at - a.at);
    for (const { path } of newestFirst.slice(ANSWERS_KEPT)) removeIfPossible(path);
  };
  return {
    keep(id, search): void {
      inMemory.set(id, search);
      for (const old of [...inMemory.keys()].slice(0, -ANSWERS_KEPT)) inMemory.delete(old);
      try {
        writeDocument(pathOf(id), FORMAT, search);
        prune();
      } catch {
        log.warn({ search_id: id }, 'search kept in memory only');
      }
    },
    find(id): Search {
      const search = inMemory.get(id) ?? (existsSync(pathOf(id)) && readDocument<Search>(pathOf(id), FORMAT));
      if (search) return search;
      throw new AppError(
        'invalid_argument',
        `That cursor belongs to none of the last ${ANSWERS_KEPT} searches.`,
        'Call find_duplicates without a cursor to search again.',
      );
    },
  };
}
