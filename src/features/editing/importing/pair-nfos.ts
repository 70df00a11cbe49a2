import { sep } from 'node:path';
import { type JsonObject, listIn, objectsIn } from '../../../common/json.js';
import { compareIds, groupBy, unique } from '../../../common/lists.js';
import { baseName } from '../../../common/text.js';
import { findRecords } from '../../../library/search.js';
import { foldedPath, pathRules, readLibraryFolders } from '../../../stash/paths.js';
import type { ToolContext } from '../../../toolkit/context.js';
import { exportFolderOf } from '../../browse/index.js';
import type { Row } from './rows.js';

// A player takes the NFO that has the video's name, and else the one that speaks for its folder. Our NFOs may be a
// copy of the library's folders, so paths are compared from their ends.

const FOR_THE_FOLDER = /^(movie|video_ts|index)$/;
/** The film's folder is the one above these. */
const PART_FOLDER = /^(video_ts|bdmv|stream|(cd|dvd|dis[ck]) ?\d)$/;
const PART = /[ ._-]?(cd|dvd|part|pt|dis[ck])[ ._-]?[\da-d]$/;
/** Every series or film may have such a folder, so it does not tell which one this is. */
const SECTION =
  /^((s|season|series|staffel|saison|temporada|vol|volume|part)?[ ._-]*\d{1,2}|specials?|extras?|bonus|clips|featurettes|trailers)$/;
/** A name that says what it belongs to: "Coasts S01E02" or "Harbour (2019)". */
const FULL_NAME = /\p{L}.*(?<![\p{L}\d])(s\d+[ .]?e\d|\d\d?x\d\d|(19|20)\d\d(?!\d))/u;
const EXTRA = /(^|[ ._-])(trailer|sample)\d*$/;

interface Place {
  stem: string;
  /** The nearest first. */
  folders: string[];
}
type Video = Place & { id: string };

/** The scenes that an NFO may be about, and whether it has the name of their video. */
type Pairing = { ids: string[]; isByName: boolean };

function placeOf(names: readonly string[]): Place {
  const [file = '', ...folders] = names.map(foldedPath).reverse();
  while (PART_FOLDER.test(folders[0] ?? '')) folders.shift();
  return { stem: file.replace(/\.\w+$/, ''), folders };
}

function sharedDepth(a: Place, b: Place): number {
  const depth = a.folders.findIndex((name, index) => name !== b.folders[index]);
  return depth < 0 ? a.folders.length : depth;
}

const lettersOf = (text: string): string => foldedPath(text).replace(/[^\p{L}\d]/gu, '');

async function readVideos({ stash, signal, progress }: ToolContext): Promise<Video[]> {
  const videos: Video[] = [];
  for await (const records of findRecords(stash, 'scene', {}, ['files'], { signal, hidden: new Set() })) {
    for (const { id, files } of records)
      for (const { path } of files) videos.push({ id, ...placeOf(path.split(pathRules(path).sep)) });
    progress(videos.length, 0, 'Matching rows');
  }
  return videos;
}

/** With `anyFolder`, the name alone will do, wherever the video lies. */
export async function nfoPairer(
  context: ToolContext,
  rows: readonly Row[],
  anyFolder: boolean,
): Promise<(row: Row) => Pairing> {
  const videos = await readVideos(context);
  const [byStem, byWhole] = [
    groupBy(videos, ({ stem }) => stem),
    groupBy(videos, ({ stem }) => stem.replace(PART, '')),
  ];
  const byFolder = groupBy(videos, ({ folders }) => folders[0]);
  const roots = (await readLibraryFolders(context.stash, context.signal)).map((path) => foldedPath(baseName(path)));
  const libraryFolders = new Set(videos.flatMap(({ folders }) => folders));
  const folderOf = ({ file = '' }: Row): string => file.replace(/[^\\/]*$/, '');
  const neighbours = groupBy(rows, folderOf);
  const exportDepth = exportFolderOf(context).split(sep).length;

  return (row) => {
    const nfo = placeOf(row.place ?? []);
    // The first folder in the export folder is where the person has put the files, unless the library has one of that name.
    const [top = '', ...inner] = row.place?.slice(exportDepth, -1).map(foldedPath) ?? [];
    const ownFolders = Math.max(inner.length, folderOf(row).split(/[\\/]/).length - 1);
    /** A name such as Pilot or Intro proves nothing where the NFO, or the video, belongs to something that the other does not. */
    const isElsewhere = (video: Video, depth: number): boolean => {
      const isTopElsewhere = depth === inner.length && libraryFolders.has(top) && !video.folders.includes(top);
      const differing = depth < ownFolders || isTopElsewhere ? nfo.folders[depth] : undefined;
      const isKnownFolder = libraryFolders.has(differing ?? '') && !SECTION.test(differing ?? '');
      if (differing && (isKnownFolder || !/\p{L}{3}|\p{Lo}/u.test(nfo.stem))) return true;
      if (FULL_NAME.test(nfo.stem) || nfo.folders.slice(0, depth).some((name) => !SECTION.test(name))) return false;
      if (row.show && video.folders.some((name) => lettersOf(name).startsWith(lettersOf(row.show ?? '')))) return false;
      const isInSection = [nfo, video].some(({ folders }) => SECTION.test(folders[0] ?? ''));
      const isOtherShow = row.show !== undefined && !roots.includes(video.folders[0] ?? '');
      return isInSection || isOtherShow || (differing !== undefined && !differing.includes(nfo.stem));
    };
    const nearest = (candidates: readonly Video[] = []): string[] => {
      const depths = candidates.map((video) => sharedDepth(nfo, video));
      const depth = depths.reduce((a, b) => Math.max(a, b), 0);
      const best = candidates.filter((_, index) => depths[index] === depth);
      const fitting = best.filter((video) => anyFolder || !isElsewhere(video, depth));
      return unique(fitting.map(({ id }) => id)).sort(compareIds);
    };
    const isForFolder = FOR_THE_FOLDER.test(nfo.stem);
    const named = isForFolder ? [] : nearest(byStem.get(nfo.stem) ?? byWhole.get(nfo.stem));
    if (named.length > 0) return { ids: named, isByName: true };
    const isAlone = row.file !== undefined && !row.isEpisode && neighbours.get(folderOf(row))?.length === 1;
    const films = byFolder.get(nfo.folders[0])?.filter(({ stem }) => !EXTRA.test(stem));
    const ids = isForFolder || isAlone ? nearest(films) : [];
    return { ids: isForFolder || ids.length === 1 ? ids : [], isByName: false };
  };
}

/** The episodes that one video holds, as one scene. */
export function joinEpisodes([first = {}, ...rest]: readonly JsonObject[]): JsonObject {
  const all = [first, ...rest];
  const texts = (name: string, separator: string): string =>
    unique(all.flatMap((cells) => cells[name] ?? [])).join(separator);
  const joined: JsonObject = Object.assign({}, ...all.toReversed());
  for (const [name, separator] of Object.entries({ title: ' / ', details: '\n\n', director: ', ' }))
    if (name in joined) joined[name] = texts(name, separator);
  for (const name of ['tags', 'performers', 'groups'].filter((each) => each in joined)) {
    const names = objectsIn(all.flatMap((cells) => listIn(cells[name]))).map((each) => String(each.name));
    joined[name] = unique(names).map((each) => ({ name: each }));
  }
  return joined;
}
