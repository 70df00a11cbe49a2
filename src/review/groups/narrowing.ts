import { groupBy, unique } from '../../common/lists.js';
import { CHOICES, VERDICTS } from '../../features/duplicates/index.js';
import { pathRules } from '../../stash/paths.js';
import { type Entry, filesOf, shortDigest, termsOf, warningsOf } from './entry.js';

const MOST_FOLDERS_OFFERED = 200;

/** The lists on top of the page. They go by the search's verdict, so that a pick moves no group to another list. */
export const LISTS = new Map<string, (entry: Entry) => boolean>([
  ['all', (): boolean => true],
  ...VERDICTS.map((verdict) => [verdict, ({ found }: Entry): boolean => found.verdict === verdict] as const),
  ['alone', ({ found }): boolean => found.scene_ids.length === 1],
  ['changed', ({ notice }): boolean => notice !== undefined],
]);

/** What the person has said so far. */
const STATES = new Map<string, (entry: Entry) => boolean>([
  ['undecided', ({ is_decided }): boolean => !is_decided],
  ['decided', ({ is_decided }): boolean => is_decided],
  ...CHOICES.map((choice) => [choice, (entry: Entry): boolean => entry.is_decided && entry.choice === choice] as const),
]);

/** Which groups are shown. A blank value narrows nothing. */
export interface Narrowing {
  show: string;
  state: string;
  hold: string;
  folder: string;
  text: string;
}

export function narrowingIn(query: URLSearchParams): Narrowing {
  const given = (name: string): string => query.get(name)?.trim() ?? '';
  const show = LISTS.has(given('show')) ? given('show') : 'all';
  const state = STATES.has(given('state')) ? given('state') : '';
  return { show, state, hold: given('hold'), folder: given('folder'), text: given('text') };
}

/** Case, accents and the kind of slash do not count. */
function plain(text: string): string {
  return text.normalize('NFKD').replace(/\p{M}/gu, '').toLowerCase().replaceAll('\\', '/');
}

function withSlashes(path: string): string {
  return `/${plain(path)}/`.replace(/\/+/g, '/');
}

/** A folder may be given whole, or by any run of its names. */
function isInFolder({ found }: Entry, folder: string): boolean {
  const names = withSlashes(folder.replace(/^"|"$/g, ''));
  return found.copies.some(({ path }) => withSlashes(path).includes(names));
}

/** Every word must occur, or be a scene's #id. */
function hasWords({ found }: Entry, text: string): boolean {
  const all = plain(found.copies.map(({ title, path }) => `${title ?? ''} ${path}`).join(' '));
  return plain(text)
    .split(/\s+/)
    .every((word) => all.includes(word) || found.scene_ids.some((id) => word === `#${id}`));
}

/** A part of the narrowing that is left out narrows nothing. */
export function narrow(entries: readonly Entry[], { show, state, hold, folder, text }: Partial<Narrowing>): Entry[] {
  return entries.filter(
    (entry) =>
      (!show || LISTS.get(show)?.(entry)) &&
      (!state || STATES.get(state)?.(entry)) &&
      (!hold || warningsOf(entry.found).includes(hold)) &&
      (!folder || isInFolder(entry, folder)) &&
      (!text || hasWords(entry, text)),
  );
}

/** Tells whether a decision about all that is shown comes from a page that showed these very groups. */
export function listDigest(entries: readonly Entry[], { hold, folder, text }: Narrowing): string {
  // A decision moves a group from one state or list to another, and must not outdate the button.
  return shortDigest(narrow(entries, { hold, folder, text }).map(({ found }) => [filesOf(found), termsOf(found)]));
}

/** Those that "Accept all" and "Skip all" may change: none on which the person has said anything one by one. */
export function openToAll(entries: readonly Entry[]): Entry[] {
  return entries.filter(({ decision, notice }) => !notice && (!decision?.choice || decision.batch));
}

function commonestFirst(values: readonly string[]): string[] {
  return [...groupBy(values, String)].sort((a, b) => b[1].length - a[1].length).map(([value]) => value);
}

/** Each choice of the two menus, with the number of groups that it would show beside the rest of the narrowing. */
export function menusFor(entries: readonly Entry[], { show, state, hold, folder, text }: Narrowing): object {
  const rest = narrow(entries, { show, folder, text });
  const holds = unique([...commonestFirst(entries.flatMap(({ found }) => warningsOf(found))), hold]).filter(Boolean);
  return {
    holds: holds.map((key) => ({ key, count: narrow(rest, { state, hold: key }).length })),
    states: [...STATES.keys()].map((key) => ({ key, count: narrow(rest, { hold, state: key }).length })),
  };
}

export function foldersIn(entries: readonly Entry[]): { folder: string }[] {
  const foldersOf = ({ found }: Entry): string[] =>
    unique(found.copies.flatMap(({ path }) => (path ? pathRules(path).dirname(path) : [])));
  return commonestFirst(entries.flatMap(foldersOf))
    .slice(0, MOST_FOLDERS_OFFERED)
    .map((folder) => ({ folder }));
}
