import { type Json, type JsonObject, objectsIn } from '../../../common/json.js';
import { baseName, stripInvisible } from '../../../common/text.js';
import { namesBelow } from '../../../stash/paths.js';
import { namesDifferInPart, phashDistance } from '../../duplicates/index.js';
import { type Format, oneLine, type Sheet } from './format.js';

const titleOf = ({ id, title, basename }: JsonObject): string => String(title ?? basename ?? `Scene ${id}`);

/** Stash's own "Medium" accuracy. */
const COPY_BITS = 8;
const COPY_SECONDS = 2;

/** Whether two files of one scene show the same thing. Where only their lengths can tell, they decide. */
function areCopies(a: JsonObject, b: JsonObject): boolean {
  if (a.oshash && a.oshash === b.oshash) return true;
  if (namesDifferInPart(String(a.path), String(b.path))) return false;
  if (a.phash && b.phash) return phashDistance(String(a.phash), String(b.phash)) <= COPY_BITS;
  return Math.abs(Number(a.duration) - Number(b.duration)) <= COPY_SECONDS;
}

/** Every file that is no copy of an earlier one, in the order of their names. */
function partsOf({ files }: JsonObject): JsonObject[] {
  const parts: JsonObject[] = [];
  for (const file of objectsIn(files)) if (!parts.some((part) => areCopies(part, file))) parts.push(file);
  return parts.sort((a, b) => String(a.path).localeCompare(String(b.path), 'en', { numeric: true }));
}

/** By its paths where those were asked for, else by Stash's stream. A scene with no file has nothing to play. */
function playlistEntries(scene: JsonObject, { stashUrl }: Sheet): string {
  if (scene.duration === null) return '';
  const isPlayable = ({ path }: JsonObject): boolean =>
    typeof path === 'string' && !/^#|[\p{Cc}\u2028\u2029]/u.test(path);
  const parts = scene.path ? (scene.files ? partsOf(scene) : [scene]).filter(isPlayable) : [];
  const stream = { path: `${stashUrl}/scene/${scene.id}/stream`, duration: scene.duration ?? -1 };
  const entries = (parts.length > 0 ? parts : [stream]).map(({ path, duration }, index) => {
    const title = `${oneLine(stripInvisible(titleOf(scene)))}${parts.length > 1 ? ` (${index + 1}/${parts.length})` : ''}`;
    return `#EXTINF:${Math.round(Number(duration ?? -1))},${title}\n${path}\n`;
  });
  return entries.join('');
}

/** A player looks for an NFO beside the video, under the video's name, so the folders of the library are mirrored. */
function nfoPlace({ id, path }: JsonObject, libraryFolders: readonly string[]): string[] {
  if (typeof path !== 'string') return [String(id)];
  const root = libraryFolders.findLast((folder) => namesBelow(folder, path));
  const below = (root !== undefined && namesBelow(root, path)) || [baseName(path)];
  // Two library folders may hold the same paths.
  const top = root !== undefined && libraryFolders.length > 1 ? [baseName(root) || root] : [];
  return [...top, ...below.slice(0, -1), baseName(path).replace(/\.\w+$/, '')];
}

function xmlText(value: Json): string {
  const named: Record<string, string> = { '&': '&amp;', '<': '&lt;', '>': '&gt;' };
  return String(value).replace(/[&<>\ufffe\uffff]/g, (character) => named[character] ?? '');
}

function element(name: string, value: Json | undefined, attributes = ''): string {
  return value === null || value === undefined ? '' : `<${name}${attributes}>${xmlText(value)}</${name}>`;
}

export const NFO_FIELDS = [
  'title',
  'details',
  'date',
  'rating100',
  'play_count',
  'director',
  'studio',
  'groups',
  'tags',
  'performers',
  'path',
  'basename',
  'duration',
];

/** A movie as Kodi describes one, which Jellyfin and Emby read too. */
export function movieXml(scene: JsonObject): string {
  const { date, duration, rating100 } = scene;
  const names = (field: string): Json[] => objectsIn([scene[field] ?? []].flat()).flatMap(({ name }) => name ?? []);
  const lines = [
    element('title', titleOf(scene)),
    element('plot', scene.details),
    element('premiered', String(date).length === 10 ? date : null),
    element('year', date && String(date).slice(0, 4)),
    element('runtime', duration && Math.round(Number(duration) / 60)),
    element('rating', rating100 && Number(rating100) / 10),
    element('userrating', rating100 && Math.max(Math.round(Number(rating100) / 10), 1)),
    element('playcount', scene.play_count),
    element('watched', scene.play_count === undefined ? null : Number(scene.play_count) > 0),
    element('director', scene.director),
    ...names('studio').map((name) => element('studio', name)),
    ...names('groups')
      .slice(0, 1)
      .map((name) => `<set>${element('name', name)}</set>`),
    ...names('tags').map((name) => element('tag', name)),
    ...names('performers').map((name) => `<actor>${element('name', name)}</actor>`),
    element('uniqueid', scene.id, ' type="stash" default="true"'),
    element('filenameandpath', scene.path),
  ];
  return `<movie>\n${lines.map((line) => line && `  ${line}\n`).join('')}</movie>\n`;
}

export const PLAYER_FORMATS: Record<'m3u' | 'nfo', Format> = {
  m3u: {
    extension: 'm3u8',
    isFinal: true,
    // A path that has lost an invisible character leads nowhere.
    exact: true,
    sceneFields: ['title', 'basename', 'duration'],
    alongWith: { path: ['files__path', 'files__duration', 'files__oshash', 'files__phash'] },
    head: () => '#EXTM3U\n',
    rows: (scenes, sheet) => scenes.map((scene) => playlistEntries(scene, sheet)).join(''),
  },
  nfo: {
    extension: 'nfo',
    sceneFields: NFO_FIELDS,
    // XML has one root, so several movies go in the one that Kodi uses for a whole library.
    head: (_sheet, isOnly) => `<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n${isOnly ? '' : '<videodb>\n'}`,
    rows: (scenes) => scenes.map(movieXml).join(''),
    placeOf: nfoPlace,
    tail: (isOnly) => (isOnly ? '' : '</videodb>\n'),
  },
};
