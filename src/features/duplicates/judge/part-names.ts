// Tells "Tides Part 1" from "Tides Part 2". A bare number is no part: it is how a Mac names a copy.

/** The words before a number, in a name that has been put in lower case and cut into words. */
const KINDS: Record<string, string> = {
  season: 'season|series|staffel|saison|temporada',
  episode: 'episode|episodio|ep|eps|folge|aflevering|серия',
  disc: 'cd|disc|disk|dvd(?! ?[59](?!\\d))|disco|disque|tape|side|reel|диск',
  part: 'part|pt|teil|partie|parte|deel|del|czesc|часть|half|act|segment',
  volume: 'vol|volume',
  chapter: 'chapter|chap|(?<!\\d ?)ch|kapitel|chapitre|capitulo',
  // At the start of a name it is only somebody's way to count files.
  scene: '(?<=\\S )(?:scene|sc)',
};
/** Drives and shares have names such as disk2 and volume1. */
const FOLDER_WORDS = /cd|disc|dvd|part|pt|season|ep/;

const NUMBER_WORDS = [
  'one two three four five six seven eight nine ten eleven twelve',
  'i ii iii iv v vi vii viii ix x xi xii xiii xiv xv xvi xvii xviii xix xx',
  'a b c d e f g h',
  'first second third fourth fifth sixth',
  '一 二 三 四 五 六 七 八 九 十',
].map((words) => words.split(' '));
const NOT_A_YEAR = '(?!(?:19|20)\\d\\d)';
const NUMBER = `(?<number>${NOT_A_YEAR}\\d{1,4}[a-h]?|(?<= )(?:${NUMBER_WORDS.flat().join('|')}))`;
const END = '(?= |$|of ?\\d)';

const PATTERNS: [kind: string, pattern: RegExp][] = [
  ...Object.entries(KINDS).map(([kind, words]) => [kind, `(?<=^| |\\d)(?:${words})(?: no| nr)? ?${NUMBER}${END}`]),
  ['part', '(?<=\\S )p(?<number>\\d{1,2})(?= |$)'],
  ['part', '(?<=\\S )(?<number>ii|iii|iv|vii?|viii|ix)$'],
  ['season', '(?<=^| )s(?<number>\\d{1,4})(?= ?ep? ?\\d)'],
  ['episode', '(?<=(?:^| )s\\d{1,4} ?)e ?(?<number>\\d{1,4}[a-h]?)(?= |$|e\\d)'],
  ['episode', '(?<=^| )e(?<number>\\d{2,3})(?= |$)'],
  ['season', '(?<=^| )(?<number>\\d{1,2})(?=x\\d{2}(?: |$))'],
  ['episode', '(?<=(?:^| )\\d{1,2})x(?<number>\\d{2})(?= |$)'],
  ['episode', '第? ?(?<number>\\d{1,4}|[一二三四五六七八九十]+) ?[話话集回部巻화편]'],
  ['part', '(?<=^| )(?<number>\\d{1,3}) ?(?:of|von|sur) ?\\d{1,3}(?= |$)'],
  [
    'part',
    '(?<=^| )(?<number>\\d{1,2}(?=st|nd|rd|th)|first|second|third|fourth|fifth|sixth)(?:st|nd|rd|th)? (?:part|half)',
  ],
].map(([kind = '', source = '']) => [kind, new RegExp(source, 'gu')]);

type Mark = { kind: string; number: string /** The words that come before it. */; title: string; text: string };

function wordsOf(name: string): string {
  return name
    .normalize('NFKD')
    .replace(/[\u0300-\u036f]/g, '')
    .normalize('NFC')
    .replace(/(\p{Ll})(Part|Pt|CD|Dis[ck]|Ep|Vol|S\d)/gu, '$1 $2')
    .toLowerCase()
    .replace(/[^\p{L}\p{N}]+/gu, ' ')
    .trim();
}

/** "02", "two", "II" and "B" are one number. */
function plainNumber(text: string): string {
  const place = NUMBER_WORDS.map((words) => words.indexOf(text)).find((index) => index !== -1);
  return place === undefined ? text.replace(/^0+(?=\d)/, '') : String(place + 1);
}

function marksIn(words: string): Mark[] {
  // matchAll copies its pattern, which takes far longer than a search does.
  return PATTERNS.filter(([, pattern]) => words.search(pattern) !== -1).flatMap(([kind, pattern]) =>
    [...words.matchAll(pattern)].map(({ 0: text, groups, index }) => ({
      kind,
      number: plainNumber(groups?.number ?? ''),
      title: words.slice(0, index).trim(),
      text,
    })),
  );
}

function namesIn(path: string): { words: string; marks: Mark[]; folderMarks: Mark[] } {
  const [file = '', folder = ''] = path.split(/[\\/]/).reverse();
  const words = wordsOf(file.replace(/\.[^.]*$/, ''));
  const folderWords = wordsOf(folder);
  const folderMarks = FOLDER_WORDS.test(folderWords)
    ? marksIn(folderWords).filter(({ text }) => text.search(FOLDER_WORDS) === 0)
    : [];
  return { words, marks: marksIn(words), folderMarks };
}

function disagree(a: readonly Mark[], b: readonly Mark[]): boolean {
  const numbers = (marks: readonly Mark[], wanted: string): string =>
    [...new Set(marks.filter(({ kind }) => kind === wanted).map(({ number }) => number))].sort().join();
  return a.some(({ kind }) => numbers(b, kind) !== '' && numbers(a, kind) !== numbers(b, kind));
}

/** Whether two files' names, or those of the folders that hold them, give different parts, discs or episodes. */
export function namesDifferInPart(pathA: string, pathB: string): boolean {
  const [a, b] = [namesIn(pathA), namesIn(pathB)];
  if (disagree(a.marks, b.marks) || disagree(a.folderMarks, b.folderMarks)) return true;
  const onlyIn = (own: readonly Mark[], other: readonly Mark[]): Mark | undefined =>
    own.find(({ kind }) => kind !== 'season' && !other.some((mark) => mark.kind === kind));
  const [onlyA, onlyB] = [onlyIn(a.marks, b.marks), onlyIn(b.marks, a.marks)];
  // "Part 1" and "CD1" are one part under two names.
  if (onlyA && onlyB) return onlyA.number !== onlyB.number;
  // A sequel beside the first film, which has no number. A name that is altogether different says nothing.
  const [mark, other] = onlyA ? [onlyA, b] : [onlyB, a];
  return mark !== undefined && mark.title !== '' && `${other.words} `.startsWith(`${mark.title} `);
}
