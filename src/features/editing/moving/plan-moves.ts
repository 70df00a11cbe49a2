import { item, move } from '../../../changes/build.js';
import { hazardsIn } from '../../../changes/moving/hazards.js';
import type { FileMove, Item, Note } from '../../../changes/plan.js';
import type { JsonObject } from '../../../common/json.js';
import { chunks, compareIds, groupBy, unique } from '../../../common/lists.js';
import { literal } from '../../../library/filters/pattern.js';
import type { VideoFile } from '../../../library/values.js';
import { capabilitiesOf } from '../../../stash/capabilities.js';
import type { StashClient } from '../../../stash/client.js';
import { localFile } from '../../../stash/disk.js';
import { document } from '../../../stash/document.js';
import { foldedPath, namesBelow, pathRules } from '../../../stash/paths.js';
import type { Skip } from '../skipped.js';
import { folderFinder, folderIds, libraryNamed, readLibrary } from './folders.js';
import { partLabels, withLabels } from './parts.js';
import { type MoveTemplate, newPlace } from './template.js';

const NAMES_PER_QUERY = 200;
const FIND_FILES = document(
  'query($file_filter:FileFilterType,$filter:FindFilterType){findFiles(file_filter:$file_filter,filter:$filter){files{id path}}}',
);
const ALL_PAGES = { per_page: -1 };

interface MovableScene {
  id: string;
  /** The fields that the template needs. */
  shown: JsonObject;
  files: VideoFile[];
  /** Whether its primary file has a funscript or captions. */
  hasCompanions: boolean;
  /** The ids of the files that were asked for, if not all. */
  described?: string[];
}

interface Destination {
  template: MoveTemplate;
  /** As the caller wrote it. Without one, each file stays in its own library folder. */
  library?: string;
}

type Wanted = FileMove & { scene_id: string; size: number; isPart: boolean };
/** `names` lead from the library folder `root` to a file's new place. */
type Place = { root: string; names: string[] };
type KnownFile = { id: string; path: string };

/** The files that have a funscript or captions. A scene tells that only of its primary file. */
async function withCompanions(stash: StashClient, signal: AbortSignal): Promise<Set<string>> {
  const kinds = [{ interactive: true }, { captions: { value: '', modifier: 'NOT_NULL' } }] as const;
  const answers = await stash.queryAll(
    kinds.map((kind) => FIND_FILES({ file_filter: { video_file_filter: kind }, filter: ALL_PAGES })),
    signal,
  );
  return new Set(answers.flatMap(({ files }) => files.map(({ id }) => id)));
}

/** The files that Stash knows under any of these paths, in any case, and perhaps others. */
async function filesAt(stash: StashClient, paths: readonly string[], signal: AbortSignal): Promise<KnownFile[]> {
  const folderOf = (path: string): string => pathRules(path).dirname(path);
  const ids = await folderIds(stash, unique(paths.map(folderOf)), signal);
  const inKnownFolders = paths.filter((path) => ids.has(folderOf(path))).sort();
  const queries = chunks(inKnownFolders, NAMES_PER_QUERY).map((some) => {
    const names = some.map((path) => pathRules(path).basename(path));
    const folders = unique(some.flatMap((path) => ids.get(folderOf(path)) ?? []));
    return FIND_FILES({
      filter: ALL_PAGES,
      file_filter: {
        parent_folder: { value: folders, modifier: 'INCLUDES' },
        basename: { value: literal(names, 'whole', true).source, modifier: 'MATCHES_REGEX' },
      },
    });
  });
  return (await stash.queryAll(queries, signal)).flatMap(({ files }) => files);
}

function skip({ scene_id, file_id }: Pick<Wanted, 'scene_id' | 'file_id'>, code: string, more?: JsonObject): Skip {
  return { scene_id, file_id, code, ...more };
}

/** Whether a file is another part of one of these, in the same folder. */
function isPartBeside({ path }: VideoFile, others: readonly VideoFile[]): boolean {
  const { dirname } = pathRules(path);
  return others.some((other) => dirname(other.path) === dirname(path) && partLabels([other.path, path]));
}

/** Each file's new path, as far as that file alone can tell. `toCheck` holds the paths in folders that exist. */
async function wantedPaths(
  stash: StashClient,
  scenes: readonly MovableScene[],
  { template, library: named }: Destination,
  signal: AbortSignal,
): Promise<{ wanted: Wanted[]; skips: Skip[]; toCheck: string[] }> {
  const library = await readLibrary(stash, signal);
  const companions = scenes.some(({ files }) => files.length > 1) ? await withCompanions(stash, signal) : new Set();
  const findFolder = folderFinder(stash, signal);
  const holding = (path: string): string | undefined => library.folders.find((folder) => namesBelow(folder, path));
  const toCheck: string[] = [];

  const hazards = hazardsIn(stash, await capabilitiesOf(stash));
  const target = named === undefined ? undefined : libraryNamed(library, named);

  function placeOf(scene: MovableScene, file: VideoFile): Place | Skip {
    const [ids, own] = [{ scene_id: scene.id, file_id: file.id }, holding(file.path)];
    if (own === undefined) return skip(ids, 'outside_library');
    const { name: stem, ext: extension } = pathRules(own).parse(file.path);
    const folders = namesBelow(own, file.path)?.slice(0, -1) ?? [];
    const place = newPlace(template, { scene: scene.shown, file, folders, stem, extension });
    return 'missing' in place
      ? skip(ids, 'missing_value', { fields: place.missing })
      : { root: target ?? own, ...place };
  }

  async function judge(
    scene: MovableScene,
    file: VideoFile,
    { root, names }: Place,
    isPart: boolean,
  ): Promise<Wanted | Skip> {
    const [ids, from, rules] = [{ scene_id: scene.id, file_id: file.id }, file.path, pathRules(root)];
    const stays = { ...ids, from, to: from, size: file.size, isPart };
    // A Mac stores an accent apart from its letter, and that is still the same name.
    const isThere = (path: string): boolean => path.normalize('NFC') === from.normalize('NFC');
    if (isThere(rules.join(root, ...names))) return stays;

    const folder = await findFolder(root, names.slice(0, -1));
    const to = rules.join(folder.path, names.at(-1) ?? '');
    if (isThere(to)) return stays;
    if (file === scene.files[0] ? scene.hasCompanions : companions.has(file.id)) return skip(ids, 'companion_files');
    if (library.unscanned.includes(root)) return skip(ids, 'library_not_scanned');
    if (holding(to) !== root) return skip(ids, 'other_library', { path: to });
    if (folder.link && !namesBelow(folder.link, from)) return skip(ids, 'linked_folder', { path: folder.link });
    const hazard = await hazards.of({ ...stays, to });
    if (hazard) return skip(ids, hazard, { path: to });
    if (folder.exists) toCheck.push(to);
    return { ...stays, to };
  }

  function judgeFiles(scene: MovableScene): (Skip | Promise<Wanted | Skip>)[] {
    if (scene.files.length === 0) return [{ scene_id: scene.id, code: 'no_file' }];
    const asked = scene.files.filter(({ id }) => scene.described?.includes(id) ?? true);
    const files = [...asked, ...scene.files.filter((file) => !asked.includes(file) && isPartBeside(file, asked))];
    const labels = partLabels(files.map(({ path }) => path));
    const places = files.map((file) => placeOf(scene, file));
    const names = places.map((place) => ('code' in place ? [] : place.names));
    const labelled = labels ? withLabels(names, labels) : names;
    return files.flatMap((file, index) => {
      const place = places[index];
      if (!place || 'code' in place) return place ?? [];
      return judge(scene, file, { ...place, names: labelled[index] ?? [] }, labels !== undefined);
    });
  }

  const judged = await Promise.all(scenes.flatMap(judgeFiles));
  return {
    wanted: judged.flatMap((each) => ('code' in each ? [] : each)),
    skips: judged.flatMap((each) => ('code' in each ? each : [])),
    toCheck,
  };
}

/** Leaves out the files that want one name, and a file that two scenes would send to two places. */
function withoutRivals(wanted: readonly Wanted[], skips: Skip[]): Wanted[] {
  const agreed = [...groupBy(wanted, ({ file_id }) => file_id).values()].flatMap((uses) => {
    if (unique(uses.map(({ to }) => to)).length === 1) return uses.slice(0, 1);
    for (const use of uses) skips.push(skip(use, 'shared_file'));
    return [];
  });
  return [...groupBy(agreed, ({ to }) => foldedPath(to)).values()].flatMap((rivals) => {
    const sceneIds = unique(rivals.map(({ scene_id }) => scene_id));
    const staying = rivals.filter(({ from, to }) => from === to);
    // Among the files of one scene, the name goes to the first.
    const winners = staying.length > 0 || sceneIds.length > 1 ? staying : rivals.slice(0, 1);
    for (const loser of rivals.filter((each) => !winners.includes(each))) {
      const other_scene_ids = sceneIds.slice(0, 6).filter((id) => id !== loser.scene_id);
      skips.push(skip(loser, sceneIds.length > 1 ? 'same_name' : 'second_file', { path: loser.to, other_scene_ids }));
    }
    return winners;
  });
}

/** Leaves out each move to a name that stays taken, and then those that waited for its own name. */
function withoutBlocked(moves: readonly Wanted[], known: readonly KnownFile[], skips: Skip[]): Wanted[] {
  const moving = new Set(moves.map(({ file_id }) => file_id));
  const byTarget = new Map(moves.map((each) => [foldedPath(each.to), each]));
  const staying = known.filter(({ id }) => !moving.has(id));
  for (const { path } of staying) {
    const blocked = byTarget.get(foldedPath(path));
    if (!blocked || !moving.delete(blocked.file_id)) continue;
    skips.push(skip(blocked, 'name_taken', { path: blocked.to }));
    staying.push({ id: blocked.file_id, path: blocked.from });
  }
  return moves.filter(({ file_id }) => moving.has(file_id));
}

/** Leaves out what is blocked, and the parts of a film of which one part stays. Either may cause the other. */
function withoutStranded(wanted: readonly Wanted[], known: readonly KnownFile[], skips: Skip[]): Wanted[] {
  const moves = withoutBlocked(wanted, known, skips);
  const split = new Set(skips.map(({ scene_id }) => scene_id));
  const stranded = new Set(moves.filter(({ scene_id, isPart }) => isPart && split.has(scene_id)));
  for (const part of stranded) skips.push(skip(part, 'other_part'));
  const rest = moves.filter((move) => !stranded.has(move));
  return stranded.size === 0 ? moves : withoutStranded(rest, known, skips);
}

/** One item for each scene, or for several where one's file takes the name that another's gives up. */
function itemsOf(moves: readonly Wanted[]): Item[] {
  const keysOf = ({ scene_id, from, to }: Wanted): string[] => [scene_id, foldedPath(from), foldedPath(to)];
  const sharing = groupBy(
    moves.flatMap((each) => keysOf(each).map((key) => ({ key, each }))),
    ({ key }) => key,
  );
  const placed = new Set<Wanted>();
  return moves.flatMap((first) => {
    if (placed.has(first)) return [];
    const linked = new Set([first]);
    for (const member of linked) {
      placed.add(member);
      for (const { each } of keysOf(member).flatMap((key) => sharing.get(key) ?? [])) linked.add(each);
    }
    const ids = unique([...linked].map(({ scene_id }) => scene_id)).sort(compareIds);
    const label = `scene ${ids[0]}${ids.length > 1 ? ` and ${ids.length - 1} more` : ''}`;
    const own = [...linked].map(({ file_id, from, to }) => ({ file_id, from, to }));
    return item(label, move(ids, own));
  });
}

export async function planMoves(
  stash: StashClient,
  scenes: readonly MovableScene[],
  destination: Destination,
  signal: AbortSignal,
): Promise<{ items: Item[]; notes: Note[]; skips: Skip[]; files_to_move: number; unchanged: number }> {
  const { wanted, skips, toCheck } = await wantedPaths(stash, scenes, destination, signal);
  const unrivalled = withoutRivals(wanted, skips);
  const changing = unrivalled.filter(({ from, to }) => from !== to);
  const moves = withoutStranded(changing, await filesAt(stash, toCheck, signal), skips);
  const seen = await Promise.all(moves.map(({ from, size }) => localFile(stash, { path: from, size })));
  const notes = seen.includes(undefined) ? [{ note: 'disk_unseen' }] : [];
  return {
    items: itemsOf(moves),
    notes,
    skips,
    files_to_move: moves.length,
    unchanged: unrivalled.length - changing.length,
  };
}
