import { compareIds, unique } from '../../../../common/lists.js';
import type { EntityRecord } from '../../../../library/values.js';
import type { KnownNames, Mention } from '../known-names.js';
import { countSpaced, isSmall } from '../words.js';
import { type MarkedName, type MarkedWord, mark, stretchesOf, textOf } from './marked-name.js';

// Which of the known names in a file's name are its studio and its performers, and which are words of its title.

const MOST_IDS_NAMED = 5;
const AND = /^(and|und|x)$/;
const ARTICLE = /^(an?|the|my|her|his|our|your|their)$/;
const FEATURING = /^(feat|ft|featuring|starring)$/;

export interface Knowledge {
  studios: KnownNames;
  performers: KnownNames;
}

/** `isBoth` where a studio and a performer have the name. */
type Found = Mention & { type: 'studio' | 'performer'; isBoth: boolean };

/** Performers who are named one after the other. */
interface Cast {
  from: number;
  to: number;
  members: Found[];
}

const wordsOf = ({ words }: MarkedName, { from, to }: Cast | Mention): MarkedWord[] => words.slice(from, to);

/** Whether nothing unexplained runs on at the place before this word. `side` is the word that would. */
function isEdge({ words }: MarkedName, at: number, side: number): boolean {
  return words[side]?.role !== 'text' || words[at]?.gap === 'break';
}

function doubt(name: MarkedName, code: string, fields: string[], words: readonly MarkedWord[]): void {
  for (const field of fields) name.doubts.push({ code, field, value: textOf(name, words) });
}

/** From the left, and the longest at each place. */
function findAll(name: MarkedName, { studios, performers }: Knowledge): Found[] {
  const { text, words } = name;
  const all: Found[] = [];
  const isUsable = (mention: Mention): boolean => {
    const own = wordsOf(name, mention);
    const endsInWord = words[mention.to]?.gap === 'none' && words[mention.to]?.role === 'text';
    return own.every(({ role }) => role === 'text') && !(endsInWord && (mention.isOneWord || countSpaced(own) > 1));
  };
  for (let at = 0; at < words.length; at++) {
    const isInWord = /none|apostrophe/.test(words[at]?.gap ?? '') && words[at - 1]?.role === 'text';
    const followsName = all.at(-1)?.to === at || (all.at(-1)?.to === at - 1 && AND.test(words[at - 1]?.key ?? ''));
    if (words[at]?.role !== 'text' || (isInWord && !followsName)) continue;
    const [studio, performer] = [studios, performers].map((known) => known.startingAt(text, words, at).find(isUsable));
    const isBoth = studio?.to === performer?.to;
    const leads = at === 0 && words[studio?.to ?? 0]?.role === 'date';
    if (studio && (studio.to > (performer?.to ?? 0) || (isBoth && leads)))
      all.push({ ...studio, type: 'studio', isBoth: false });
    else if (performer) all.push({ ...performer, type: 'performer', isBoth });
    else continue;
    at = (all.at(-1)?.to ?? 0) - 1;
  }
  return all;
}

function castsOf(name: MarkedName, all: readonly Found[]): Cast[] {
  const { words } = name;
  const casts: Cast[] = [];
  for (const found of all.filter(({ type }) => type === 'performer')) {
    const [last, gap] = [casts.at(-1), words[found.from]?.gap];
    const isListed =
      (last?.to === found.from && gap === 'comma') ||
      (last?.to === found.from - 1 && gap !== 'break' && AND.test(words[last.to]?.key ?? ''));
    const isBeside = last?.to === found.from && gap !== 'break' && !found.isOneWord && !last.members.at(-1)?.isOneWord;
    if (last && (isListed || isBeside)) Object.assign(last, { to: found.to, members: [...last.members, found] });
    else casts.push({ from: found.from, to: found.to, members: [found] });
  }
  return casts.map((cast) => {
    // In "Ann Lee and Tess Vik", the Tess that the library knows is somebody else.
    const members = [...cast.members];
    const runsOn = !isEdge(name, cast.to, cast.to) && words[cast.to]?.gap === 'space' && !isSmall(words[cast.to]);
    if (members.length > 1 && members.at(-1)?.isOneWord && runsOn) members.pop();
    const runsIn = !isEdge(name, cast.from, cast.from - 1) && words[cast.from]?.gap === 'space';
    const isIntroduced = [AND, FEATURING].some((word) => word.test(words[cast.from - 1]?.key ?? ''));
    if (members.length > 1 && members[0]?.isOneWord && runsIn && !isIntroduced) members.shift();
    return { from: members[0]?.from ?? 0, to: members.at(-1)?.to ?? 0, members };
  });
}

const isOneWordEach = ({ members }: Cast): boolean => members.every(({ isOneWord }) => isOneWord);
const hasTitle = (name: MarkedName): boolean => stretchesOf(name).some(([first]) => !first?.bracket);

/** The one record that a mention means. */
function recordOf(name: MarkedName, field: string, mention: Mention): EntityRecord[] {
  if (mention.records.length === 1) return mention.records;
  const ids = mention.records.map(({ id }) => id).sort(compareIds);
  const value = textOf(name, wordsOf(name, mention));
  name.doubts.push({ code: 'shared_name', field, value, ids: ids.slice(0, MOST_IDS_NAMED) });
  return [];
}

/** Marks the studio. One inside a title is part of that title. */
function takeStudio(name: MarkedName, all: readonly Found[], casts: readonly Cast[]): EntityRecord | undefined {
  const { words } = name;
  const sure = casts.filter((cast) => !isOneWordEach(cast));
  const opens = ({ from }: Found): boolean => isEdge(name, from, from - 1) || sure.some(({ to }) => to === from);
  const closes = ({ to }: Found): boolean => isEdge(name, to, to) || sure.some(({ from }) => from === to);
  const named = all.filter(({ type }) => type === 'studio');
  // What follows a release's date is its cast and its title.
  const isLate = ({ from }: Found): boolean => from > 0 && words[from]?.gap !== 'break' && named[0]?.from === 0;
  let found = named.filter((each) => opens(each) && closes(each) && !isLate(each));
  if (found.length === 0) {
    const isText = (word: MarkedWord, at: number): boolean =>
      word.role === 'text' && !word.bracket && !sure.some(({ from, to }) => from <= at && at < to);
    const inOneStretch = stretchesOf(name).filter((own) => own.some((word) => isText(word, words.indexOf(word))));
    const isOutermost = ({ from, to }: Found): boolean =>
      from === 0
        ? words[to]?.gap !== 'apostrophe'
        : isEdge(name, to, to) && !isSmall(words[from - 1]) && !words.slice(to).some(isText);
    found = named.filter((each) => !each.isOneWord && isOutermost(each) && inOneStretch.length === 1).slice(0, 1);
  }
  for (const each of found) mark(wordsOf(name, each), 'studio');

  const last = found.at(-1);
  const isTitleLeft = words.some(
    ({ role, bracket }, at) => role === 'text' && !bracket && !sure.some(({ from, to }) => from <= at && at < to),
  );
  if (last && !isTitleLeft && !words[last.from]?.bracket) {
    const isFollowed = words.slice(last.to).some(({ role, bracket }) => role === 'text' && !bracket);
    const opensRelease = last.from === 0 && words[last.to + 2]?.role === 'date';
    if (found.length > 1 && !isFollowed) mark(wordsOf(name, found.pop() ?? last), 'text');
    else if (last.isOneWord && !isFollowed && !opensRelease) {
      doubt(name, 'name_or_title', ['studio', 'title'], wordsOf(name, last));
      return undefined;
    }
  }
  const records = unique(found.flatMap((each) => recordOf(name, 'studio', each)));
  // A network is often named beside its site.
  const lowest = records.filter(({ id }) => !records.some(({ parent }) => parent === id));
  if (lowest.length < 2) return lowest[0];
  const values = found.map((each) => textOf(name, wordsOf(name, each)));
  name.doubts.push({ code: 'several_values', field: 'studio', value: values[0] ?? '', values });
  return undefined;
}

/** Whether a cast with a full name in it is meant. It is marked, unless the title needs it, as "Ann Lee's Day" does. */
function takeFullNames(name: MarkedName, cast: Cast, { performers }: Knowledge): boolean {
  const { words } = name;
  const { from, to } = cast;
  const [opens, closes] = [isEdge(name, from, from - 1), isEdge(name, to, to)];
  const [before, after] = [opens ? undefined : words[from - 1], closes ? undefined : words[to]];
  const isListed = (word: MarkedWord | undefined, at: number): boolean =>
    word !== undefined && (AND.test(word.key) || words[at]?.gap === 'comma');
  const [isLed, goesOn] = [isListed(before, from) || FEATURING.test(before?.key ?? ''), isListed(after, to)];

  // "Mary Ann Lee" and "Ann Lee Smith" are other people.
  const hasTitleAfter = words.slice(to + 1).some(({ role, bracket }) => role === 'text' && !bracket);
  const hasOneMore = after?.gap === 'space' && !goesOn && words[to + 1]?.gap === 'break' && hasTitleAfter;
  const hasOneBefore = before && !isLed && isEdge(name, from - 1, from - 2) && !isSmall(before);
  if (hasOneMore || (hasOneBefore && (performers.firstWords.has(before.key) || (closes && hasTitleAfter)))) {
    doubt(name, 'longer_name', ['performers'], words.slice(hasOneMore ? from : from - 1, hasOneMore ? to + 1 : to));
    doubt(name, 'unclear_title', ['title'], words);
    return false;
  }
  if (after?.gap === 'apostrophe' || (after && AND.test(after.key) && isSmall(words[to + 1]))) return true;
  if (before && !isLed && isSmall(before)) {
    if (ARTICLE.test(before.key)) return false;
    if (before.key === 'with' && closes) doubt(name, 'unclear_title', ['title'], words);
    return true;
  }
  mark(wordsOf(name, cast), 'performer');
  if (before && (AND.test(before.key) || FEATURING.test(before.key))) before.role = 'link';
  const introduces = after?.text === 'in' && /^\p{Lu}/u.test(words[to + 1]?.text ?? '');
  if (after && (AND.test(after.key) || introduces)) after.role = 'link';
  return true;
}

/** A name of one word counts only where it stands by itself, and something else is left to be the title. */
function takeShortNames(name: MarkedName, cast: Cast, hasOthers: boolean): boolean {
  const { words } = name;
  const { from, to } = cast;
  const own = wordsOf(name, cast);
  const isFeatured = FEATURING.test(words[from - 1]?.key ?? '');
  if (hasOthers || !(isFeatured || isEdge(name, from, from - 1))) return false;
  const followsDate = words[from - 1]?.role === 'date' && own[0]?.gap !== 'break';
  if (!isEdge(name, to, to) && !(followsDate && cast.members.length > 1)) {
    const isInList = words[to]?.gap === 'comma' || AND.test(words[to]?.key ?? '');
    const isWholeName = isEdge(name, to + 1, to + 1) && stretchesOf(name).length > 1;
    if ((followsDate && !isWholeName) || (isInList && stretchesOf(name).length > 1))
      doubt(name, 'name_or_title', ['performers', 'title'], own);
    return false;
  }
  mark(own, 'performer');
  if (isFeatured) mark(words.slice(from - 1, from), 'link');
  if (hasTitle(name)) return true;
  doubt(name, 'name_or_title', ['performers', 'title'], own);
  return false;
}

/** If nothing is left for the title, a last name that no "and" or comma joins to the others may be it. */
function leaveRoomForTitle(name: MarkedName, casts: readonly Cast[]): void {
  const { members = [] } = casts.at(-1) ?? {};
  const [last, previous] = [members.at(-1), members.at(-2)];
  const isApart = previous ? previous.to === last?.from && name.words[last.from]?.gap !== 'comma' : casts.length > 1;
  if (!last || !isApart || hasTitle(name)) return;
  members.pop();
  doubt(name, 'name_or_title', ['performers', 'title'], wordsOf(name, last));
}

/** Marks the studio and the performers, and gives those that are sure. */
export function takeMentions(
  name: MarkedName,
  knowledge: Knowledge,
): { studio?: EntityRecord; performers: EntityRecord[] } {
  const all = findAll(name, knowledge);
  const casts = castsOf(name, all);
  const studio = takeStudio(name, all, casts);
  const taken = casts.filter((cast) => !isOneWordEach(cast) && takeFullNames(name, cast, knowledge));
  for (const cast of casts.filter(isOneWordEach)) if (takeShortNames(name, cast, taken.length > 0)) taken.push(cast);
  leaveRoomForTitle(name, taken);
  const performers = taken.flatMap(({ members }) =>
    members.flatMap((member) => {
      if (!member.isBoth || studio || members.length > 1) return recordOf(name, 'performers', member);
      doubt(name, 'studio_or_performer', ['studio', 'performers'], wordsOf(name, member));
      return [];
    }),
  );
  return { studio, performers: unique(performers) };
}
