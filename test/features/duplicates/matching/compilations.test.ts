import { expect, test } from 'vitest';
import { UPRIGHT } from '../../../../src/features/duplicates/copies/alignment.js';
import { Timeline } from '../../../../src/features/duplicates/frames/timeline.js';
import { isWholeCopy, sortMatches } from '../../../../src/features/duplicates/matching/compilations.js';

type Piece = [footage: string, from: number, to: number];

/**
 * Sorts every match among files that are given as lists of pieces. `runsOn` names those that were never cut,
 * and `unproved` those whose matches stay undecided.
 */
function sorted(files: Record<string, Piece[]>, runsOn: string[] = [], unproved: string[] = []) {
  const startOf = (name: string, at: number) =>
    files[name].slice(0, at).reduce((all, [, from, to]) => all + to - from, 0);
  const timeline = new Timeline<string>((name) => startOf(name, Infinity));
  const names = Object.keys(files);
  const matches = names.flatMap((a, index) =>
    names.slice(index + 1).flatMap((b) => {
      const segments = files[a].flatMap(([footage, from, to], at) =>
        files[b].flatMap(([theirs, otherFrom, otherTo], otherAt) => {
          const [start, end] = [Math.max(from, otherFrom), Math.min(to, otherTo)];
          const [own, other] = [startOf(a, at) - from, startOf(b, otherAt) - otherFrom];
          const segment = { from: start + own, to: end + own, other_from: start + other, other_to: end + other };
          return footage === theirs && end > start ? segment : [];
        }),
      );
      const original = runsOn.includes(a) ? 'own' : runsOn.includes(b) ? 'other' : undefined;
      const alignment = { ...UPRIGHT, segments, original } as const;
      if (isWholeCopy(alignment, timeline.durationOf(a), timeline.durationOf(b))) timeline.join(a, b, alignment);
      return segments.length > 0 ? { a, b, alignment } : [];
    }),
  );
  const undecided = matches.filter(({ a, b }) => unproved.includes(a) || unproved.includes(b));
  const { shared } = sortMatches(
    timeline,
    matches.filter((match) => !undecided.includes(match)),
    undecided,
  );
  const films = new Set(names.map((name) => timeline.filmOf(name).toSorted().join(' ')));
  return {
    groups: [...films].filter((film) => film.includes(' ')).sort(),
    shared: shared()
      .map(({ a, b }) => `${a}<${b}`)
      .sort(),
  };
}

/** "a 0-60, b 10-40" */
const cut = (text: string) =>
  text.split(', ').map((piece): Piece => {
    const [footage, from, to] = piece.split(/[ -]/);
    return [footage, Number(from), Number(to)];
  });
const [a, b, c] = ['a', 'b', 'c'].map((name) => cut(`${name} 0-600`));
const episode = (name: string) => cut(`titles 0-30, ${name} 0-100, advert 0-20, ${name} 100-200, credits 0-30`);

test.each<[string, Record<string, Piece[]>, string[], string[]]>([
  ['stretches of three films', { a, b, c, mix: cut('a 0-30, b 90-120, c 570-600') }, [], ['mix<a', 'mix<b', 'mix<c']],
  ['more of one film than of another', { a, b, mix: cut('a 100-170, b 100-130') }, [], ['mix<a', 'mix<b']],
  ['two whole films, joined', { a, b, both: [...a, ...b] }, [], ['both<a', 'both<b']],
  ['two whole films, far apart', { a, b, all: [...a, ...cut('x 0-3000'), ...b] }, [], ['all<a', 'all<b']],
  ['a compilation with one known film', { a, mix: cut('x 0-30, a 50-80, y 0-30') }, [], ['mix<a']],
  [
    'minutes of a film in a long compilation',
    { a: cut('a 0-1800'), mix: cut('x 0-900, a 50-250, y 0-400') },
    [],
    ['mix<a'],
  ],
  [
    'copies on both sides',
    { a, a2: a, b, mix: cut('a 50-80, b 50-80'), mix2: cut('a 50-80, b 50-80') },
    ['a a2', 'mix mix2'],
    ['mix2<a', 'mix2<a2', 'mix2<b', 'mix<a', 'mix<a2', 'mix<b'],
  ],
  ['the second half of a film', { a, half: cut('a 300-600') }, ['a half'], []],
  [
    'an excerpt beside a compilation',
    { a, b, clip: cut('a 400-500'), mix: cut('a 50-250, b 50-250') },
    ['a clip'],
    ['mix<a', 'mix<b'],
  ],
  ['episodes with the same titles and advert', { x: episode('x'), y: episode('y'), z: episode('z') }, [], []],
  [
    'an advert that is a scene itself',
    { x: episode('x'), y: episode('y'), ad: cut('advert 0-20') },
    [],
    ['x<ad', 'y<ad'],
  ],
  [
    'a short film put into a copy',
    { a, ad: cut('ad 0-40'), copy: cut('a 0-300, ad 0-40, a 300-600') },
    ['a copy'],
    ['copy<ad'],
  ],
  ['a little of another film put into a copy', { a, b, copy: cut('a 0-300, b 50-65, a 300-600') }, ['a copy'], []],
])('%s', (_, files, groups, shared) => {
  expect(sorted(files)).toEqual({ groups, shared });
});

test('two excerpts join their film only where it is seen to run on past their ends', () => {
  const files = { a, first: cut('a 50-200'), second: cut('a 300-500') };
  expect(sorted(files, ['a'])).toEqual({ groups: ['a first second'], shared: [] });
  expect(sorted(files)).toEqual({ groups: [], shared: ['a<first', 'a<second'] });
});

test('an excerpt joins its film, though two compilations show all of it between them', () => {
  const mixes = { one: cut('a 90-130, b 0-50'), two: cut('c 0-50, a 130-170') };
  expect(sorted({ a, b, c, clip: cut('a 100-160'), ...mixes })).toEqual({
    groups: ['a clip'],
    shared: ['one<a', 'one<b', 'one<clip', 'two<a', 'two<c', 'two<clip'],
  });
});

test('a clip joins the film that it is from, and not a compilation that shows it too', () => {
  const files = { a, clip: cut('a 100-160'), mix: cut('x 0-400, a 100-160, y 0-400') };
  expect(sorted(files, ['a'])).toEqual({ groups: ['a clip'], shared: ['mix<a', 'mix<clip'] });
});

test('a clip joins no compilation while the film that both may show is unconfirmed', () => {
  const files = { film: cut('a 0-1800'), clip: cut('a 100-160'), mix: cut('x 0-200, a 50-250, y 0-200') };
  expect(sorted(files, ['mix'], ['film'])).toEqual({ groups: [], shared: ['mix<clip'] });
});

test('a film joins its copy with long adverts, though both may show a longer film', () => {
  const files = { film: cut('x 0-3000'), a: cut('a 0-160, x 0-10'), copy: cut('a 0-80, ad 0-60, a 80-160, x 0-10') };
  expect(sorted(files, ['a'], ['film']).groups).toEqual(['a copy']);
});

test('a clip is no excerpt of a file that shows half of it, and then something else', () => {
  const files = { clip: cut('a 100-160'), mix: cut('x 0-60, a 70-132, y 0-60') };
  expect(sorted(files)).toEqual({ groups: [], shared: ['mix<clip'] });
});

test('a compilation is listed with every one of a dozen copies of its film', () => {
  const copies = Object.fromEntries(Array.from({ length: 12 }, (_, at) => [`a${at}`, a]));
  expect(sorted({ ...copies, b, mix: cut('a 50-80, b 50-80') }).shared).toHaveLength(13);
});
