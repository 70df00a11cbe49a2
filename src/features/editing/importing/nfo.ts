import { parseXml, XmlElement, XmlError } from '@rgrove/parse-xml';
import { AppError, invalidArgument } from '../../../common/errors.js';
import type { JsonObject } from '../../../common/json.js';
import { unique } from '../../../common/lists.js';
import { baseName, formatBytes } from '../../../common/text.js';
import { LONGEST_NFO, requireFewRows } from './limits.js';
import type { Row } from './rows.js';

const UNPARSED = String.raw`<!--[^]*?(?:-->|$)|<!\[CDATA\[[^]*?(?:\]\]>|$)`;
/** Players allow several videos in a row, and text after them, so each is cut out and parsed by itself. */
const VIDEO_TAG = new RegExp(String.raw`${UNPARSED}|<(/?)(movie|episodedetails|musicvideo)(?:\s[^<>]*|/)?>`, 'gi');
const BARE_AMPERSAND = new RegExp(String.raw`${UNPARSED}|&(?!#?\w{1,30};)`, 'g');
/** Jellyfin and Emby list the crew as actors with a type. */
const ON_SCREEN = /^(|actor|gueststar|artist|unknown)$/i;
/** What programs write for a date that they lack. */
const NO_DATE = /^(-?0*1?$|(0|1[0-7])\d{2,3}-|(1899-12-3[01]|1900-01-01|1969-12-31|1970-01-01))/;

function childrenOf(parent: XmlElement, ...names: string[]): XmlElement[] {
  const elements = parent.children.filter((child) => child instanceof XmlElement);
  return names.flatMap((name) => elements.filter((child) => child.name.toLowerCase() === name));
}

/** An element's text, or that of its name if it has parts. */
function textOf(element: XmlElement): string {
  const hasParts = element.children.some((child) => child instanceof XmlElement);
  const [name] = childrenOf(element, 'name', 'setname');
  return (name?.text ?? (hasParts && /^(actor|set)$/i.test(element.name) ? '' : element.text)).trim();
}

function textsOf(parent: XmlElement, ...names: string[]): string[] {
  return childrenOf(parent, ...names).flatMap((element) => textOf(element) || []);
}

/** Kodi parts several values with " / ". MediaPortal puts bars or commas between them, and may put bars around them. */
function listed(text: string): string[] {
  // One comma may belong to a name, as in "North Films, Inc".
  const isMediaPortals = (text.startsWith('|') && text.endsWith('|')) || text.split(', ', 3).length > 2;
  return text.split(isMediaPortals ? /[|,]| \/ / : / \/ |,$/).flatMap((part) => part.trim() || []);
}

/** Out of 100. NaN for text that is no number. */
function scoreOf(element: XmlElement | undefined): number {
  if (!element) return 0;
  const value = Number((childrenOf(element, 'value')[0] ?? element).text.replace(',', '.'));
  return Math.round((value * 100) / (Number(element.attributes.max) || 10));
}

/** The person's own rating. To Kodi, 0 and -1 mean not rated. Text that is no number goes on, to be reported. */
function ownRating(video: XmlElement): number | string | undefined {
  const [own] = childrenOf(video, 'userrating');
  const score = Math.max(scoreOf(own), 0);
  return Number.isNaN(score) ? own?.text : score || undefined;
}

function generalRating(video: XmlElement): number | undefined {
  const sources = childrenOf(video, 'ratings').flatMap((block) => childrenOf(block, 'rating'));
  const preferred = sources.filter(({ attributes }) => attributes.default?.toLowerCase() === 'true');
  const general = [...preferred, ...childrenOf(video, 'rating', 'communityrating'), ...sources];
  return general.map(scoreOf).find((score) => score > 0 && score <= 100);
}

function dateOf(video: XmlElement): string | undefined {
  const [year] = textsOf(video, 'year').filter((text) => !(Number(text) < 1850));
  const isReal = (date: string): boolean => !NO_DATE.test(date) || date.startsWith(`${year}-`);
  return textsOf(video, 'premiered', 'aired', 'releasedate').find(isReal) ?? year;
}

type Described = Pick<Row, 'cells' | 'offered' | 'show'>;

function describe(video: XmlElement): Described {
  const texts = (...names: string[]): string[] => textsOf(video, ...names);
  /** MediaPortal wraps a list in an element of its own. */
  const all = (name: string): string[] =>
    [video, ...childrenOf(video, `${name}s`)].flatMap((each) => textsOf(each, name));
  const named = (names: string[]): JsonObject[] | undefined =>
    names.length > 0 ? unique(names).map((name) => ({ name })) : undefined;
  const cast = childrenOf(video, 'actor').filter((actor) => ON_SCREEN.test(textsOf(actor, 'type')[0] ?? ''));
  const [path] = texts('filenameandpath');
  const id = childrenOf(video, 'uniqueid')
    .find(({ attributes }) => attributes.type?.toLowerCase() === 'stash')
    ?.text.trim();
  const [own, general] = [ownRating(video), generalRating(video)];
  // In an NFO that we exported, the general rating holds the person's own more exactly.
  const isExact = id && general && Math.max(Math.round(general / 10), 1) * 10 === own;
  const offered = [
    ...(own ? [] : ['rating100']),
    ...(id && texts('tag').length > 0 ? [] : ['tags']),
    ...(id ? [] : ['performers']),
  ];
  const cells = {
    id,
    path,
    basename: path && baseName(path),
    title: texts('title', 'localtitle')[0],
    details: texts('plot', 'outline')[0],
    date: dateOf(video),
    rating100: isExact ? general : (own ?? general),
    director: unique(texts('director').flatMap(listed)).join(', '),
    studio: named(all('studio').flatMap(listed))?.[0],
    groups: named(all('set')),
    tags: named([...texts('tag'), ...all('genre').flatMap(listed)]),
    performers: named(cast.map(textOf).filter(Boolean)),
  };
  const filled = Object.entries(cells).flatMap(([name, value]) => (value ? [[name, value]] : []));
  return { cells: Object.fromEntries(filled), offered, show: texts('showtitle')[0] };
}

/** The parser reads no DTD and expands no entity but XML's own five. */
function readVideo(xml: string, firstLine: number): Described {
  if (xml.length > LONGEST_NFO)
    throw new AppError(
      'too_large',
      `The NFO of one video may have ${formatBytes(LONGEST_NFO)} at most.`,
      'Check that it is the right file.',
    );
  try {
    const mended = xml.replace(BARE_AMPERSAND, (found) => (found === '&' ? '&amp;' : found));
    const { root } = parseXml(mended, {
      resolveUndefinedEntity: (entity) => (entity === '&nbsp;' ? '\u00a0' : undefined),
    });
    return root ? describe(root) : { cells: {} };
  } catch (error) {
    if (!(error instanceof XmlError || error instanceof RangeError)) throw error;
    throw invalidArgument(
      `The NFO is not well-formed XML, at line ${firstLine - 1 + (error instanceof XmlError ? error.line : 1)}.`,
      'Close each element, and write < as &lt;. Entities that a file declares itself are not read.',
    );
  }
}

/** Where each video's element starts and ends. One that is not closed ends where the next starts. */
function videosIn(text: string): { start: number; end: number; isEpisode: boolean }[] {
  const videos: ReturnType<typeof videosIn> = [];
  for (const { 0: tag, 1: slash, 2: name, index } of text.matchAll(VIDEO_TAG)) {
    if (!name) continue;
    const last = videos.at(-1);
    if (last?.end === Infinity) last.end = slash ? index + tag.length : index;
    const end = tag.endsWith('/>') ? index + tag.length : Infinity;
    if (!slash) requireFewRows(videos.push({ start: index, end, isEpisode: /^e/i.test(name) }));
  }
  return videos;
}

/** A row for each video. Of several, one that is malformed costs only itself. `place` holds the names in the file's path. */
export function readNfo(text: string, place?: string[]): Row[] {
  const videos = videosIn(text);
  // An export of no scenes has only its wrapper.
  if (videos.length === 0 && !/<videodb>\s*<\/videodb>/.test(text.slice(0, 200)))
    throw invalidArgument(
      'The NFO describes no film or episode.',
      'A link, a release note or a series cannot be imported.',
    );
  const isOfOneFile = videos.length === 1 || (videos.every(({ isEpisode }) => isEpisode) && !text.includes('<videodb'));
  let [line, counted] = [1, 0];
  return videos.map(({ start, end, isEpisode }, index): Row => {
    for (; counted < start; counted++) if (text[counted] === '\n') line++;
    try {
      return {
        number: index + 1,
        ...readVideo(text.slice(start, end), line),
        isEpisode,
        ...(isOfOneFile && { place }),
      };
    } catch (error) {
      if (videos.length === 1 || !(error instanceof AppError)) throw error;
      return {
        number: index + 1,
        cells: {},
        fault: { code: 'unreadable_file', cause: `${error.message} ${error.next}` },
      };
    }
  });
}
