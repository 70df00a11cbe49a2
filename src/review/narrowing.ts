import { groupBy, unique } from '../common/lists.js';
import { VERDICTS } from '../features/duplicates/index.js';
import { pathRules } from '../stash/paths.js';
import { digestOf, type Entry, shortDigest } from './decisions.js';

const MOST_FOLDERS_OFFERED = 200;

/** The lists on top of the page. They go by the search's verdict, so that a pick moves no group to another list. */
export const LISTS = new Map<string, (entry: Entry) => boolean>([
  ['all', (): boolean => true],
  ...VERDICTS.map((verdict) => [verdict, ({ found }: Entry): boolean => found.verdict === verdict] as const),
  ['alone', ({ found }): boolean => found.scene_ids.length === 1],
  ['changed', ({ notice }): boolean => notice !== undefined],
]);

/** Which groups are shown. A blank value narrows nothing. */
export interface Narrowing {
  show: string;
  hold: string;
  folder: string;
  text: string;
}

export function narrowingIn(query: URLSearchParams): Narrowing {
  const given = (name: string): string => query.get(name)?.trim() ?? '';
  const show = LISTS.has(given('show')) ? given('show') : 'all';
  return { show, hold: given('hold'), folder: given('folder'), text: given('text') };
}

/** Case, accents and the kind of slash do not count. */
function plain(text: string): string {
  return text.normalize('NFKD').replace(/\p{M}/gu, '').toLowerCase().replaceAll('\\', '/');
}

function withSlashes(path: string): string {
  return `/${plain(path)}/`.replace(/\/+/g, '/');
}

/** The holds of a group, and the protections that no merge can answer. */
function holdsOf({ found }: Entry): string[] {
  return [...found.holds, ...found.exceptions.filter((code) => code === 'o_count' || code === 'ignore_tag')];
}

/** Applies all but `show`. A folder may be given whole, or by any run of its names. Every word must occur, or be a scene's #id. */
export function narrow(entries: readonly Entry[], { hold, folder, text }: Narrowing): Entry[] {
  const [names, words] = [withSlashes(folder.replace(/^"|"$/g, '')), plain(text).split(/\s+/)];
  const isInFolder = ({ found }: Entry): boolean => found.copies.some(({ path }) => withSlashes(path).includes(names));
  const hasWords = ({ found }: Entry): boolean => {
    const all = plain(found.copies.map(({ title, path }) => `${title ?? ''} ${path}`).join(' '));
    return words.every((word) => all.includes(word) || found.scene_ids.some((id) => word === `#${id}`));
  };
  return entries.filter(
    (entry) => (!hold || holdsOf(entry).includes(hold)) && (!folder || isInFolder(entry)) && (!text || hasWords(entry)),
  );
}

export function inList(entries: readonly Entry[], name: string): Entry[] {
  return entries.filter((entry) => LISTS.get(name)?.(entry));
}

/** Tells whether a decision about all that is shown comes from a page that showed these very groups. */
export function listDigest(entries: readonly Entry[]): string {
  return shortDigest(entries.map(({ found }) => digestOf(found)));
}

function byCount(values: readonly string[]): [value: string, count: number][] {
  const counted = [...groupBy(values, String)].map(([value, all]): [string, number] => [value, all.length]);
  return counted.sort((a, b) => b[1] - a[1]);
}

/** What there is to narrow by, the commonest first. */
export function narrowingOptions(entries: readonly Entry[]): object {
  const foldersOf = ({ found }: Entry): string[] =>
    unique(found.copies.flatMap(({ path }) => (path ? pathRules(path).dirname(path) : [])));
  return {
    holds: byCount(entries.flatMap(holdsOf)).map(([hold, count]) => ({ hold, count })),
    folders: byCount(entries.flatMap(foldersOf))
      .slice(0, MOST_FOLDERS_OFFERED)
      .map(([folder]) => ({ folder })),
  };
}
