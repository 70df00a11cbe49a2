import type { IncomingMessage } from 'node:http';
import { type JsonObject, objectsIn } from '../../../common/json.js';
import { baseName } from '../../../common/text.js';
import type { Scene } from '../../../library/scene.js';
import { findRecords } from '../../../library/search.js';
import { document } from '../../../stash/document.js';
import type { ToolContext } from '../../../toolkit/context.js';
import type { Evidence, Sidecars } from '../copies/evidence.js';
import { funscriptOf } from '../copies/paths.js';

// What Stash tells about files only through filters: funscripts, captions, and who else holds a file.

const FILES_PER_PAGE = 1000;
const LONGEST_NAME_BYTES = 255;
const FIND_FILES = document(
  'query($file_filter:FileFilterType,$filter:FindFilterType){findFiles(file_filter:$file_filter,filter:$filter){files{id}}}',
);
type FileFilter = Parameters<typeof FIND_FILES>[0]['file_filter'];

async function findFileIds({ stash, signal }: ToolContext, file_filter: FileFilter): Promise<Set<string>> {
  const ids = new Set<string>();
  for (let page = 1; ; page++) {
    const filter = { sort: 'id', direction: 'ASC', page, per_page: FILES_PER_PAGE } as const;
    const { files } = await stash.query(FIND_FILES({ file_filter, filter }), signal);
    for (const { id } of files) ids.add(id);
    if (files.length < FILES_PER_PAGE) return ids;
  }
}

/** The ids of the files that more than one scene holds. */
export function readSharedFiles(context: ToolContext): Promise<Set<string>> {
  return findFileIds(context, { scene_count: { value: 1, modifier: 'GREATER_THAN' } });
}

/** By file id, the primary file that lacks one of its languages. Stash will not list them, but can be asked for any other. */
async function readOtherLanguages(
  { stash, signal }: ToolContext,
  scenes: readonly Scene[],
  captioned: ReadonlySet<string>,
): Promise<Map<string, string | undefined>> {
  const seconds = scenes
    .filter(({ captions }) => captions.length > 0)
    .flatMap((scene) => scene.files.slice(1).flatMap((file) => (captioned.has(file.id) ? { scene, file } : [])));
  const queries = seconds.map(({ scene, file }): ReturnType<typeof FIND_FILES> => {
    const value = `^(${scene.captions.map((language) => language.replace(/\W/g, '.')).join('|')})$`;
    const file_filter: FileFilter = {
      path: { value: file.path, modifier: 'EQUALS' },
      video_file_filter: { captions: { value, modifier: 'NOT_MATCHES_REGEX' } },
    };
    return FIND_FILES({ file_filter });
  });
  const answers = await stash.queryAll(queries, signal);
  const found = seconds.filter(({ file }, index) => answers[index]?.files.some(({ id }) => id === file.id));
  return new Map(found.map(({ scene, file }) => [file.id, scene.files[0]?.id]));
}

/** A scene tells of its primary file. For the others there is only a filter, which cannot be narrowed by id. */
export async function readSidecars(context: ToolContext, scenes: readonly Scene[]): Promise<Map<string, Sidecars>> {
  const sidecars = new Map<string, Sidecars>();
  const seconds = scenes.flatMap(({ files }) => files.slice(1));
  if (seconds.length > 0) {
    const [scripted, captioned] = await Promise.all([
      findFileIds(context, { video_file_filter: { interactive: true } }),
      findFileIds(context, { video_file_filter: { captions: { value: '', modifier: 'NOT_NULL' } } }),
    ]);
    const lacking = await readOtherLanguages(context, scenes, captioned);
    for (const { id } of seconds)
      sidecars.set(id, {
        funscript: scripted.has(id),
        captions: captioned.has(id),
        hasMoreLanguagesThan: lacking.get(id),
      });
  }
  for (const { primary_file, interactive, captions } of scenes) {
    if (primary_file)
      sidecars.set(primary_file, { funscript: interactive, captions: captions.length > 0, languages: captions });
  }
  return sidecars;
}

/** Whether one lies beside the scene's primary file now, which takes no scan. Undefined if Stash does not say. */
export async function hasFunscript(
  { stash, signal }: ToolContext,
  sceneId: string,
  path: string,
): Promise<boolean | undefined> {
  // Stash answers with an error for a name that no disk could hold.
  const unanswered = Buffer.byteLength(baseName(funscriptOf(path))) > LONGEST_NAME_BYTES ? false : undefined;
  const answer = async ({ statusCode }: IncomingMessage): Promise<boolean | undefined> =>
    statusCode === 200 || (statusCode === 404 ? false : unanswered);
  return stash.media(`/scene/${sceneId}/funscript`, { signal }, answer).catch(() => {
    signal.throwIfAborted();
    return unanswered;
  });
}

/** By the id of a file with a funscript, the scenes whose other files read it too. Stash deletes it with either video. */
export async function readFunscriptUsers(
  { stash, signal }: ToolContext,
  scenes: readonly Scene[],
  { sidecars }: Pick<Evidence, 'sidecars'>,
): Promise<Map<string, string[]>> {
  // This decides a deletion, so it is not left to the SQL reader.
  const options = { hidden: new Set<string>(), signal, graphqlOnly: true };
  const users = new Map<string, string[]>();
  for (const file of scenes.flatMap(({ files }) => files).filter((each) => sidecars.get(each.id)?.funscript)) {
    const funscript = funscriptOf(file.path);
    const shares = ({ id, path }: JsonObject): boolean => id !== file.id && funscriptOf(String(path)) === funscript;
    const filter = { path__startswith: funscript.replace(/funscript$/, '') };
    const found: string[] = [];
    for await (const records of findRecords(stash, 'scene', filter, ['files'], options))
      found.push(...records.filter(({ files }) => objectsIn(files).some(shares)).map((each) => each.id));
    users.set(file.id, found);
  }
  return users;
}
