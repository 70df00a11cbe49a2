import type { KnownNames } from '../known-names.js';
import { countSpaced, isSmall } from '../words.js';
import { type MarkedName, type MarkedWord, stretchesOf, textOf } from './marked-name.js';

// What no date, release word or known name explains: the title, and the names that the library lacks.

type Stretch = MarkedWord[];

const COMPANY = /^(films?|studios?|pictures|productions?|media|entertainment|network|tv)$/;
const SUBTITLE = /^(part|pt|vol|volume|scene|episode|ep|chapter|act|disc|cd|cut|version|edition|remastered|bts|\d+)$/;
/** What cameras, recorders and sites call a file. */
const NO_TITLE =
  /^(img|vid|dscn?|mov|mvi|pxl|gopr|dji|video|movie|clip|file|untitled|download|output|sample|scene|\d+)$/;

interface Leftovers {
  title?: string;
  newStudio?: string;
  newPerformers: string[];
}

interface Situation {
  name: MarkedName;
  performers: KnownNames;
  /** The caller expects names that the library lacks. */
  expectsNew: boolean;
}

const before = ({ words }: MarkedName, [first]: Stretch): MarkedWord | undefined =>
  words.findLast(({ end }) => end <= (first?.start ?? 0));
const after = ({ words }: MarkedName, stretch: Stretch): MarkedWord | undefined =>
  words.find(({ start }) => start >= (stretch.at(-1)?.end ?? 0));
const has = ({ words }: MarkedName, role: MarkedWord['role']): boolean => words.some((word) => word.role === role);
const isSubtitle = (stretch: Stretch): boolean =>
  SUBTITLE.test(stretch[0]?.key ?? '') || (stretch[0]?.bracket === '(' && SUBTITLE.test(stretch.at(-1)?.key ?? ''));
const isSqueezed = (stretch: Stretch): boolean =>
  stretch.length > 1 && countSpaced(stretch) === 1 && stretch.every(({ text }) => !/^(Ma?c|\p{Ll}.*)$/u.test(text));

/** As a person would write it, with spaces for whatever stands in for them. */
function written(name: MarkedName, stretch: Stretch): string {
  const { text, words } = name;
  if (isSqueezed(stretch) && !text.includes(' ')) return stretch.map((word) => word.text).join(' ');
  const opening = /[¿¡"“#]*$/.exec(text.slice(0, stretch[0]?.start).slice(-3))?.[0] ?? '';
  const closing = /^[!?"”…%)]*/.exec(text.slice(stretch.at(-1)?.end))?.[0] ?? '';
  const bare = textOf(name, stretch);
  const own =
    opening + bare + (stretch.at(-1)?.bracket && !stretch[0]?.bracket ? closing : closing.replace(/\).*/, ''));
  if (own.includes(' ')) return own.replace(/[_\s]+/g, ' ');
  const hyphensInNames = words.some(
    ({ role, start }, at) => role === 'performer' && words[at - 1]?.role === role && text[start - 1] === '-',
  );
  const isSlug = !/[._]/.test(own) && !text.includes(' ') && (hyphensInNames || /-.*-/.test(own) || !/[._]/.test(text));
  return own.replace(isSlug ? /[-+]+/g : /(?!(?<=\b\d)\.\d\b)[._]+/g, ' ');
}

/** The people in "Ann Lee, Bo Ray and Cy Moe", if each part has the form of a name. */
function peopleIn(stretch: Stretch): Stretch[] {
  const people: Stretch[] = [[]];
  for (const word of stretch) {
    if (word.key === 'and' || word.gap === 'comma') people.push([]);
    if (word.key !== 'and') people.at(-1)?.push(word);
  }
  const named = people.filter(({ length }) => length > 0);
  const isName = (words: Stretch): boolean =>
    (countSpaced(words) === 2 || words.length === 2) && !words.some((word) => isSmall(word) || SUBTITLE.test(word.key));
  return named.every(isName) ? named : [];
}

/** 2 if the library has people with that given name, and 1 more if it has some with that surname. */
function likeness({ performers }: Situation, stretch: Stretch): number {
  const [person] = peopleIn(stretch);
  if (!person) return 0;
  const [given = '', surname = ''] = [person[0]?.key, person.at(-1)?.key];
  return 2 * Number(performers.firstWords.has(given)) + Number(performers.lastWords.has(surname));
}

/** Whether "and" or a comma joins it to a known performer. */
function isInCast(name: MarkedName, stretch: Stretch): boolean {
  const [last, next] = [before(name, stretch), after(name, stretch)];
  const joins = (word: MarkedWord | undefined, gap: string | undefined): boolean =>
    (word?.role === 'link' && /^(and|und|x)$/.test(word.key)) || (word?.role === 'performer' && gap === 'comma');
  return joins(last, stretch[0]?.gap) || joins(next, next?.gap);
}

function isCompany(name: MarkedName, stretch: Stretch): boolean {
  const next = after(name, stretch);
  if (next?.role === 'trimming' && next.gap === 'space') return true;
  if (stretch.length > 1 && COMPANY.test(stretch.at(-1)?.key ?? '') && !stretch.some(isSmall)) return true;
  // A release starts with its site in one word, and then its date or episode.
  const opensRelease =
    !before(name, stretch) && countSpaced(stretch) === 1 && next?.gap === 'space' && /date|episode/.test(next.role);
  const goesOn = name.words.some(({ role, start }) => start > (next?.start ?? 0) && /text|performer/.test(role));
  return opensRelease && goesOn && (isSqueezed(stretch) || name.dates[0]?.asRelease !== undefined);
}

/** A release has its cast before its title, with nothing to show where one ends. */
function mayStartWithName(situation: Situation, stretch: Stretch): boolean {
  const { name } = situation;
  const last = before(name, stretch);
  if (stretch[0]?.gap !== 'space' || !last || isSmall(stretch[0])) return false;
  const length = stretch.filter(({ key }) => !SUBTITLE.test(key)).length;
  const score = likeness(situation, stretch.slice(0, 2));
  if (last.role === 'performer') return score >= 2 && length > 2;
  if (has(name, 'performer') || peopleIn(stretch.slice(0, 2)).length === 0) return false;
  const followsReleaseDate = /date|episode/.test(last.role) && name.words[0]?.role !== 'date';
  return score >= 2 || length > (followsReleaseDate || score > 0 ? 2 : 3);
}

function isTitle(name: MarkedName, stretch: Stretch): boolean {
  const isRandom = (stretch.length > 3 || stretch[1]?.gap === 'none') && countSpaced(stretch) * 2 < stretch.length;
  const isHash = /^[\da-f-]{8,}$/i.test(textOf(name, stretch)) || (isRandom && !isSqueezed(stretch));
  const isNumber = stretch.length === 1 && /^\d{4}$/.test(stretch[0]?.key ?? '') && name.dates.length > 0;
  return isNumber || !(isHash || stretch.every(({ key }) => NO_TITLE.test(key) || key.length < 2));
}

/** Takes the stretches that are a studio or people out of `stretches`, as long as one is left for the title. */
function takeNewNames(situation: Situation, stretches: Stretch[]): Omit<Leftovers, 'title'> {
  const { name, expectsNew } = situation;
  const take = (stretch: Stretch | undefined): Stretch[] =>
    stretch ? stretches.splice(stretches.indexOf(stretch), 1) : [];
  const areSeveral = (): boolean => stretches.filter((each, at) => at === 0 || !isSubtitle(each)).length > 1;

  let company = has(name, 'studio') ? [] : take(stretches.find((each) => isCompany(name, each)));
  const people = stretches
    .filter((each) => isInCast(name, each) && (peopleIn(each).length > 0 || each.length === 1))
    .flatMap((each) => (areSeveral() ? take(each) : []));
  if (!has(name, 'performer') && areSeveral()) {
    const [best = 0, second = 0] = stretches.map((each) => likeness(situation, each)).sort((a, b) => b - a);
    const [first = []] = stretches;
    const followsStudio = company.length > 0 || name.words[0]?.role === 'studio';
    if (best >= 2 && best > second) people.push(...take(stretches.find((each) => likeness(situation, each) === best)));
    else if (expectsNew && followsStudio && peopleIn(first).length > 0) people.push(...take(first));
  }
  // The usual order is the studio, the cast and the title.
  const [first = [], second = []] = stretches;
  const isParted = after(name, first) !== second[0] && after(name, first)?.gap === 'break';
  if (!has(name, 'studio') && company.length === 0 && areSeveral() && !before(name, first) && isParted)
    company = take(first);
  return {
    newStudio: company.map((each) => written(name, each))[0],
    newPerformers: people.flatMap((each) => (each.length > 1 ? peopleIn(each) : [each])).map((p) => written(name, p)),
  };
}

export function readLeftovers(situation: Situation): Leftovers {
  const { name } = situation;
  const isComplete = has(name, 'studio') && has(name, 'performer');
  // After the release words comes the release's group. Square brackets hold sites, groups and ids.
  const isTail = (stretch: Stretch): boolean =>
    stretch[0]?.gap !== 'break' && before(name, stretch)?.role === 'release' && name.words[0]?.role !== 'release';
  const isAside = (stretch: Stretch): boolean =>
    stretch[0]?.bracket === '('
      ? before(name, stretch)?.role !== 'text' || likeness(situation, stretch) >= 2 || isCompany(name, stretch)
      : stretch[0]?.bracket !== undefined;
  const all = stretchesOf(name);
  const stretches = all.filter(
    (each, at) =>
      !isTail(each) &&
      !isAside(each) &&
      (isTitle(name, each) || (at > 0 && isSubtitle(each) && before(name, each)?.role === 'text')),
  );
  const names = takeNewNames(situation, stretches);
  const [first, ...rest] = stretches;
  if (!first && !all.some((each) => isTail(each) && countSpaced(each) > 1)) return names;

  const isOne = rest.every(
    (each, at) => after(name, stretches[at] ?? []) === each[0] && (isComplete || isSubtitle(each)),
  );
  const isJoined = first && isInCast(name, first) && (has(name, 'link') || first.length > 3);
  if (first && isOne && !isJoined && !mayStartWithName(situation, first))
    return isTitle(name, first) ? { ...names, title: written(name, stretches.flat()) } : names;
  name.doubts.push({ code: 'unclear_title', field: 'title', value: name.text });
  return names;
}
