import { parseXml, XmlElement, XmlError } from '@rgrove/parse-xml';
import { invalidArgument } from '../../../common/errors.js';
import type { JsonObject } from '../../../common/json.js';
import { unique } from '../../../common/lists.js';
import { baseName } from '../../../common/text.js';
import { type Row, requireFewRows } from './rows.js';
import type { SourceFile } from './source.js';

const VIDEOS = ['movie', 'episodedetails', 'musicvideo'];
/** Kodi lets an address follow the XML. */
const TRAILING_ADDRESS = /(?<=>)\s*https?:\/\/[^\s<>]+$/;

function childrenOf(parent: XmlElement, ...names: string[]): XmlElement[] {
  const elements = parent.children.filter((child) => child instanceof XmlElement);
  return names.flatMap((name) => elements.filter((child) => child.name.toLowerCase() === name));
}

/** Out of 100, from ratings out of 10. `userrating` is the person's own, and `rating` may hold it more exactly. */
function ratingOf(own: string | undefined, general: string | undefined): number | string | undefined {
  const [whole, exact] = [own, general].map((text) => Math.round(Number(text?.replace(',', '.') ?? 0) * 10));
  const isFiner = exact && (!whole || Math.max(Math.round(exact / 10), 1) * 10 === whole);
  // To Kodi 0 means not rated. Text that is no number goes on, to be reported.
  return Number.isNaN(whole) ? own : (isFiner ? exact : whole) || undefined;
}

function cellsOf(movie: XmlElement): JsonObject {
  const texts = (...names: string[]): string[] =>
    childrenOf(movie, ...names).flatMap((element) => {
      const [inner] = childrenOf(element, 'name');
      return (inner ?? element).text.trim() || [];
    });
  const named = (...names: string[]): JsonObject[] | undefined =>
    texts(...names).length > 0 ? unique(texts(...names)).map((name) => ({ name })) : undefined;
  const [path] = texts('filenameandpath');
  const cells = {
    id: childrenOf(movie, 'uniqueid').find(({ attributes }) => attributes.type?.toLowerCase() === 'stash')?.text,
    path,
    basename: path && baseName(path),
    title: texts('title')[0],
    details: texts('plot', 'outline')[0],
    date: texts('premiered', 'aired', 'releasedate', 'year')[0],
    rating100: ratingOf(texts('userrating')[0], texts('rating')[0]),
    director: texts('director').join(', ') || undefined,
    studio: named('studio')?.[0],
    groups: named('set'),
    tags: named('tag', 'genre'),
    performers: named('actor'),
  };
  return Object.fromEntries(Object.entries(cells).flatMap(([name, value]) => (value ? [[name, value]] : [])));
}

/** The parser reads no DTD and expands no entity but XML's own five. */
function rootOf(text: string, where: string): XmlElement | null {
  const trimmed = text.trim();
  const xml = trimmed.endsWith('>') ? trimmed : trimmed.replace(TRAILING_ADDRESS, '');
  try {
    return parseXml(xml, { resolveUndefinedEntity: (entity) => (entity === '&nbsp;' ? '\u00a0' : undefined) }).root;
  } catch (error) {
    if (!(error instanceof XmlError || error instanceof RangeError)) throw error;
    throw invalidArgument(
      `${where} is not well-formed XML${error instanceof XmlError ? `, at line ${error.line}` : ''}.`,
      'Close each element, and write & as &amp;. Entities that a file declares itself are not read.',
    );
  }
}

/** The values of each video that an NFO describes. */
export function readMovies(text: string, where = 'The NFO'): JsonObject[] {
  const root = rootOf(text, where);
  if (root && VIDEOS.includes(root.name.toLowerCase())) return [cellsOf(root)];
  return root ? childrenOf(root, ...VIDEOS).map(cellsOf) : [];
}

export function readNfo(files: readonly SourceFile[]): Row[] {
  let count = 0;
  for (const { text } of files) for (const _ of text.matchAll(/<movie[\s>]/gi)) requireFewRows(++count);
  const movies = files.flatMap(({ text, name }, index) => {
    const own = readMovies(text, files.length > 1 ? `NFO file ${index + 1}, in the order of their paths,` : undefined);
    // A player pairs an NFO with the video of the same name.
    const stem = name && own.length === 1 ? baseName(name).replace(/\.nfo$/i, '') : undefined;
    return own.map((cells) => (stem ? { basename: stem, ...cells } : cells));
  });
  requireFewRows(movies.length);
  return movies.map((cells, index) => ({ number: index + 1, cells }));
}
