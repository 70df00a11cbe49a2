// A made-up library, and names for its files as several sources write them. Each name comes with what it means.
import { seededRandom } from './library.js';

const list = (text: string): string[] => text.trim().split(/\s+/);

const GIVEN =
  list(`Ada Agnes Alba Alice Amber Amelie Ana Anders Anja Ann Aria Astrid August Autumn Ava Bea Ben Bianca Bo Brooke
  Camille Carla Carmen Chloé Clara Cora Dagny Daisy Dana Dawn Diego Eden Elif Elin Ella Elsa Emil Emma Erik Esme Eva Faye Felix
  Finn Flora Freya Gia Grace Greta Hana Hazel Heidi Holly Hugo Ida Ines Ingrid Iris Isla Ivy Jade Jana Joel Jonas José June Kai
  Kara Kira Lara Lars Lea Lena Leo Lily Lina Liv Lola Luca Luna Maja Mara Marco May Mia Mika Mila Nadia Nia Nils Nina Noor Olga
  Omar Oona Pia Priya Quinn Rafa Renée Rita River Rosa Ruby Saga Sara Sky Sofia Summer Sven Tara Tess Theo Uma Vera Willow Zoë`);
const SURNAMES =
  list(`Abbott Adler Alvarez Andersen Baker Banks Bell Berg Bishop Black Blake Brooks Brønn Castro Chen Clarke
  Cole Costa Cruz Dahl Day Diaz Dubois Eriksen Evans Fischer Ford Fox Frost García Gray Green Haas Hale Halvorsen Hart Hayes Hill
  Holm Hunt Ito Jansen Keller Khan Kim King Klein Kovac Lake Lane Larsen Lee Lind Lopez Marsh McKay Meyer Moon Moreau Müller
  Nagy Nash Novak O'Neil Olsen Ortiz Park Patel Petrov Price Quist Rain Ray Reed Reyes Rivers Rossi Roth Santos Sato Shaw Silva
  Snow Sommer Stone Storm Tanaka Torres Vale Vega Vik Vogel Wade Ward Weber West White Winter Wolf Wood Young Lee-Smith`);
const STRANGERS = list(
  'Thea Odette Casimir Yara Bram Solveig Wendeborn Achterberg Okafor Pellegrini Thackeray Iversen',
);
const BRANDS = list(
  'Blue North Red Silver Wild Open Little Grand Polar Coastal Amber Urban Velvet Paper Iron Bright Lucky',
);
const TRADES = list('Meridian Films Cliff Lantern Pictures Compass Orchard Studios Kite Anchor Heron Media');
const ONE_WORD_STUDIOS = list('Lantern Horizon Tidal Nordlys Driftwood Aurora Ember Solstice');

/** Each set has title words of its own. */
const TITLE_WORDS = {
  tuning: {
    adjectives: list('Frozen Quiet Golden Early Hidden Broken Long Summer Last Green Wild Secret Endless Proper'),
    nouns: list('Falls Harbour Dunes Rain Garden Voyage Lighthouse Morning Picnic Web Horizon Stone Ferry Café Winter'),
  },
  'held-out': {
    adjectives: list(
      'Distant Silent Autumn Northern Lazy Crooked Warm First White Stormy Lost Perfect French Extended',
    ),
    nouns: list('Shore Meadow Snow Canyon Journey Market Evening Bridge Lesson Aurora Lake Island Train Fiancée Dawn'),
  },
};
export type NameSet = keyof typeof TITLE_WORDS;

export interface Meaning {
  title?: string;
  date?: string;
  studio?: string;
  performers: string[];
}

export interface MadeUpName {
  style: string;
  path: string;
  /** Without the studios and performers that the library lacks. */
  meaning: Meaning;
}

type Named = { name: string; aliases: string[] };

/** A scene's values as a name spells them. A style reads only those that it writes. */
interface Parts {
  title(): string;
  studio(): string;
  cast(): string[];
  /** `form` is such as "YY.MM.DD". */
  date(form: string): string;
  any(...choices: string[]): string;
}

const MONTHS = list('Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec');
const ascii = (text: string): string =>
  text
    .normalize('NFD')
    .replace(/\p{M}|'/gu, '')
    .replaceAll('ø', 'o');
const joined = (text: string, mark: string): string => ascii(text).replaceAll(' ', mark);
const quality = ({ any }: Parts): string => any('1080p', '720p', '2160p', '4K', '480p');
const group = ({ any }: Parts): string => any('KTR', 'WRB', 'NBQ', 'Gull', 'P2P');

const STYLES: Record<string, (parts: Parts) => string> = {
  release: (p) =>
    `${joined(p.studio(), '')}.${p.date('YY.MM.DD')}.${joined(`${p.cast().join(' And ')} ${p.title()}`, '.')}.XXX.${quality(p)}.${p.any('MP4', 'HEVC.x265', 'WEB.x264')}-${group(p)}${p.any('', '[site]')}`,
  'short release': (p) =>
    `${joined(p.studio(), '')}.${p.date('YY.MM.DD')}.${joined(`${p.cast().join(' and ')} ${p.title()}`, '.')}`.toLowerCase() +
    p.any('', '.4k'),
  'spaced release': (p) =>
    `${joined(p.studio(), '')} ${p.date('YY MM DD')} ${p.cast().join(' And ')} ${p.title()} ${quality(p)}`,
  renamer: (p) =>
    `${p.studio()} - ${p.date('YYYY-MM-DD')} - ${p.title()} [${p.any('WEBDL', 'Bluray')}-${p.any('1080p', '720p')}]`,
  'by hand': (p) =>
    `${p.studio()} - ${p.cast().join(p.any(', ', ' & '))} - ${p.title()}${p.any('', ' (1)', ` ${quality(p)}`)}`,
  forum: (p) =>
    `[${joined(p.studio(), '')}${p.any('', '.com')}] ${p.cast().join(', ')} - ${p.title()} (${p.date(p.any('YYYY-MM-DD', 'DD.MM.YYYY', 'MMM D, YYYY'))}) [${quality(p)}]`,
  'site download': (p) =>
    `${joined(`${p.studio()} ${p.cast().join(' ')} ${p.title()}`, p.any('_', '-'))}_${p.any('1920x1080', '1080p', 'hd')}`.toLowerCase(),
  film: (p) =>
    `${joined(p.title(), '.')}.${p.date('YYYY')}.${p.any('1080p', '720p')}.${p.any('BluRay', 'WEB-DL.DDP5.1')}.${p.any('x264', 'H.264')}-${group(p)}`,
  player: (p) => `${p.studio()}/${p.title()} (${p.date('YYYY')})`,
  'date first': (p) => `${p.date(p.any('YYYY-MM-DD', 'YYYYMMDD'))} ${p.cast().join(', ')} - ${p.title()}`,
  downloader: (p) =>
    `${p.cast().join(' and ')} - ${p.title()} [${p.any('dQw4w9WgXcQ', 'ph5f3a9c21b7e04', '48213377')}]`,
};
/** The held-out set has these too. */
const FURTHER_STYLES: typeof STYLES = {
  'title first': (p) => `${p.title()} - ${p.cast().join(', ')} - ${p.studio()} (${p.date('YYYY')})`,
  fields: (p) =>
    [
      joined(p.studio(), ''),
      p.date('YYYY-MM-DD'),
      ...[...p.cast(), p.title()].map((each) => joined(each, '-')),
      quality(p),
    ].join('_'),
  featuring: (p) =>
    `${p.title()} ${p.any('feat.', 'ft.')} ${p.cast().join(' & ')} (${p.studio()}, ${p.date('D MMM YYYY')})`,
};

export function madeUpLibrary(performerCount: number): { studios: Named[]; performers: Named[] } {
  const random = seededRandom(31);
  const pick = (words: readonly string[]): string => words[random(words.length)] ?? '';
  const taken = new Set<string>();
  const fresh = (): string => {
    const name = random(40) === 0 ? pick(GIVEN) : `${pick(GIVEN)} ${pick(SURNAMES)}`;
    return taken.has(name) ? fresh() : taken.add(name) && name;
  };
  const performers = Array.from({ length: performerCount }, () => ({
    name: fresh(),
    aliases: random(7) ? [] : [fresh()],
  }));
  const names = [...BRANDS.flatMap((brand) => TRADES.map((trade) => `${brand} ${trade}`)), ...ONE_WORD_STUDIOS];
  return { performers, studios: names.map((name, at) => ({ name, aliases: at % 9 ? [] : [`${name} Classics`] })) };
}

/** One studio in twenty, and one performer in twenty, is not in the library. */
export function madeUpNames(library: ReturnType<typeof madeUpLibrary>, set: NameSet, count: number): MadeUpName[] {
  const random = seededRandom(set === 'tuning' ? 1 : 2);
  const pick = <Item>(items: readonly Item[]): Item => items[random(items.length)] as Item; // Never empty.
  const { adjectives, nouns } = TITLE_WORDS[set];
  const titles = [
    ...Array(4).fill((): string => `${pick(adjectives)} ${pick(nouns)}`),
    (): string => pick(nouns),
    (): string => `The ${pick(adjectives)} ${pick(nouns)}`,
    (): string => `${pick(nouns)} ${pick(['at the', 'in the', 'and the', 'by the'])} ${pick(nouns)}`,
    (): string => `${pick(adjectives)} ${pick(nouns)} ${pick(['2', 'Part 2', 'Vol 3'])}`,
    (): string => `${pick(['A', 'My', 'Her'])} ${pick(adjectives)} ${pick(nouns)}`,
  ];
  const styles = Object.entries(set === 'tuning' ? STYLES : { ...STYLES, ...FURTHER_STYLES });
  return Array.from({ length: count }, (_, index): MadeUpName => {
    const meaning: Meaning = { performers: [] };
    const spelling = ({ name, aliases }: Named): string => pick([name, ...aliases]);
    const parts: Parts = {
      any: (...choices) => pick(choices),
      title: () => Object.assign(meaning, { title: String(pick(titles)()) }).title,
      studio(): string {
        if (random(20) === 0) return `${pick(STRANGERS)} ${pick(TRADES)}`;
        const studio = pick(library.studios);
        meaning.studio = studio.name;
        return spelling(studio);
      },
      cast: () =>
        Array.from({ length: pick([1, 1, 1, 1, 2, 2, 3]) }, () => {
          if (random(20) === 0) return `${pick(random(2) ? GIVEN : STRANGERS)} ${pick(STRANGERS)}`;
          const performer = pick(library.performers);
          meaning.performers.push(performer.name);
          return spelling(performer);
        }),
      date(form): string {
        const iso = new Date(Date.UTC(2005, 0, 1 + random(7300))).toISOString().slice(0, 10);
        const [YYYY = '', MM = '', DD = ''] = iso.split('-');
        const values: Record<string, unknown> = {
          YYYY,
          YY: YYYY.slice(2),
          MMM: MONTHS[Number(MM) - 1],
          MM,
          DD,
          D: Number(DD),
        };
        meaning.date = form === 'YYYY' ? YYYY : iso;
        return form.replace(/Y+|M+|D+/g, (part) => String(values[part]));
      },
    };
    const [style, write] = pick(styles);
    return { style, path: `${index}/${write(parts)}.mp4`, meaning };
  });
}

/** Case, accents and apostrophes are not counted, since many names have lost them. */
export function verdictOn(read: Meaning, meaning: Meaning): 'right' | 'incomplete' | 'wrong' {
  const plain = (text = ''): string => ascii(text).toLowerCase();
  const pairs = (['title', 'date', 'studio'] as const).map((field) => [plain(read[field]), plain(meaning[field])]);
  const hasStranger = read.performers.some((name) => !meaning.performers.includes(name));
  if (hasStranger || pairs.some(([own, meant]) => own && own !== meant)) return 'wrong';
  const hasCast = meaning.performers.every((name) => read.performers.includes(name));
  return hasCast && pairs.every(([own, meant]) => own === meant) ? 'right' : 'incomplete';
}
