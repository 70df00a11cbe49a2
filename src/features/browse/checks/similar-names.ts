import { groupBy } from '../../../common/lists.js';

/** Shorter words are too often a letter away from another word: coat and coast, beach and bench. */
const SHORTEST_WITH_SLIP = 5;
const SHORTEST_WITH_WRONG_LETTER = 6;
const LONGEST_WITH_SLIP = 40;

export type Similarity = 'plural' | 'word_order' | 'spelling';

/** The same whatever the case, accents, spaces and punctuation. */
export function likeness(name: unknown): string {
  const text = String(name ?? '')
    .normalize('NFKD')
    .toLowerCase();
  // 1.5 is not 15, and outside the Latin script a mark makes another letter.
  const unmarked = text.replace(/(?<=[a-z])[\u0300-\u036f]+/g, '').replace(/(?<=\d)[.,:](?=\d)/g, '\u00b7');
  return unmarked.replace(/[\s\p{Pd}\p{Pc}\p{Pi}\p{Pf}.,'"!?:&()]/gu, '') || text;
}

/** A form that an English word shares with its plural. It need not be a word itself. */
function stemOf(word: string): string {
  return word
    .replace(/(?<=[a-z]{2}[a-rt-z])s$/, '')
    .replace(/(?<=[a-z]{2})(ie|y)$/, 'i')
    .replace(/(?<=[a-z](ch|sh|ss|x|o))e$/, '');
}

function stemsIn(name: string): string[] {
  return name
    .split(/[\s,_-]+/)
    .filter(Boolean)
    .map((word) => stemOf(likeness(word)));
}

/** Whether one letter is added, wrong or swapped with the next. A number, or the first letter, is never a slip. */
function isSlip(a: string, b: string): boolean {
  const [short, long] = a.length <= b.length ? [a, b] : [b, a];
  const at = [...long].findIndex((letter, index) => letter !== short[index]);
  if (at <= 0 || short.replace(/\D/g, '') !== long.replace(/\D/g, '')) return false;
  if (short.length < long.length) return short.slice(at) === long.slice(at + 1);
  const isSwap = short[at] === long[at + 1] && short[at + 1] === long[at] && short.slice(at + 2) === long.slice(at + 2);
  return isSwap || (short.length >= SHORTEST_WITH_WRONG_LETTER && short.slice(at + 1) === long.slice(at + 1));
}

/** The letter must be in a word that is long enough: "Camera A" and "Camera B" are two things. */
function hasOneSlip(a: string, b: string): boolean {
  const [ours, theirs] = [a, b].map((name) => name.split(/[\s,_-]+/).map(likeness));
  if (!ours || ours.length !== theirs?.length) return false;
  const [pair, more] = ours.map((word, index) => [word, theirs[index] ?? '']).filter(([one, other]) => one !== other);
  const [one = '', other = ''] = pair ?? [];
  const isAlphabetic = /^[\p{sc=Latin}\p{sc=Cyrillic}\p{sc=Greek}\d]+$/u.test(one + other);
  return !more && isAlphabetic && Math.min(one.length, other.length) >= SHORTEST_WITH_SLIP && isSlip(one, other);
}

function pairsIn<Item>(groups: Iterable<Item[]>): [Item, Item][] {
  return [...groups].flatMap((items) =>
    items.flatMap((first, index) => items.slice(index + 1).map((second): [Item, Item] => [first, second])),
  );
}

/** The pairs whose names may be one name, the surest kinds first. A pair may come under several kinds. */
export function similarPairs<Item extends { name: string }>(items: readonly Item[]): [Item, Item, Similarity][] {
  const byKey = (keyOf: (name: string) => string): [Item, Item][] =>
    pairsIn(groupBy(items, ({ name }) => keyOf(name)).values());
  // Two names that are one slip apart have the same digits, and are equal once a letter is left out of one or both.
  const shortened = items.flatMap((item) => {
    const text = likeness(item.name);
    const forms =
      text.length > LONGEST_WITH_SLIP ? [] : [...text].map((_, at) => text.slice(0, at) + text.slice(at + 1));
    const digits = text.replace(/\D/g, '');
    return [...new Set([text, ...forms])].map((form) => ({ form: `${digits} ${form}`, item }));
  });
  const near = pairsIn([...groupBy(shortened, ({ form }) => form).values()].map((own) => own.map(({ item }) => item)));
  const kinds: [Similarity, [Item, Item][]][] = [
    ['plural', byKey((name) => stemsIn(name).join(''))],
    ['word_order', byKey((name) => (/\d/.test(name) ? name : stemsIn(name).sort().join(' ')))],
    ['spelling', near.filter(([a, b]) => hasOneSlip(a.name, b.name))],
  ];
  return kinds.flatMap(([kind, pairs]) => pairs.map(([a, b]): [Item, Item, Similarity] => [a, b, kind]));
}

/** "Daniel" and "Daniels" are two people, and so are "Maria Lind" and "Mario Lind": a word's end is never a slip. */
export function similarPeople<Item extends { name: string }>(items: readonly Item[]): [Item, Item, Similarity][] {
  const wordsOf = ({ name }: Item): string[] =>
    name
      .split(/[\s,_-]+/)
      .filter(Boolean)
      .map(likeness);
  const isSame = (a: Item, b: Item, form: (words: string[]) => string[]): boolean =>
    form(wordsOf(a)).join(' ') === form(wordsOf(b)).join(' ');
  return similarPairs(items.filter((item) => wordsOf(item).length > 1)).filter(([a, b, kind]) =>
    kind === 'word_order'
      ? isSame(a, b, (words) => words.sort())
      : kind === 'spelling' && isSame(a, b, (words) => words.map((word) => word.slice(-1))),
  );
}
