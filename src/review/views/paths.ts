/** A path without the folders that all copies share. `own` is the stretch in which it differs from the others. */
interface ShownPath {
  before: string;
  own: string;
  after: string;
}

/** Runs of letters, runs of digits, and every other character by itself. */
function wordsOf(path: string): string[] {
  return path.match(/[\p{L}\p{M}]+|\p{N}+|./gsu) ?? [];
}

function sharedLength(lists: readonly string[][]): number {
  const [first = []] = lists;
  const differing = first.findIndex((word, index) => lists.some((list) => list[index] !== word));
  return differing === -1 ? first.length : differing;
}

export function comparePaths(paths: readonly string[]): ShownPath[] {
  const compared = paths.filter(Boolean).map(wordsOf);
  const start = sharedLength(compared);
  const end = sharedLength(compared.map((words) => words.slice(start).reverse()));
  const folders = (compared[0] ?? []).slice(0, start).findLastIndex((word) => word === '/' || word === '\\');
  return paths.map((whole) => {
    const words = wordsOf(whole);
    return {
      before: (whole && folders > 0 ? '…' : '') + words.slice(Math.max(folders, 0), start).join(''),
      own: words.slice(start, words.length - end).join(''),
      after: words.slice(words.length - end).join(''),
    };
  });
}
