import { existsSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import type { Workspace } from '../../../changes/workspace.js';
import { AppError, hasCode } from '../../../common/errors.js';
import { StashError } from '../../../stash/errors.js';
import { namesIn, readDocument, stateFolderFor, writeDocument } from '../../../storage/folder.js';
import type { Services, ToolContext } from '../../../toolkit/context.js';
import type { Reply } from '../../../toolkit/reply.js';
import {
  compareLibraries,
  type LatestEdit,
  type LibraryIdentity,
  lacksEdit,
  readIdentity,
  readLatestEdit,
  shortDigest,
} from './identity.js';
import { compareUnmarked } from './unmarked.js';

const MARK_FORMAT = 1;
const MARK_FILE = 'library.json';
const PATIENCE_MS = 5000;
/** What a folder holds that could not be made again. */
const LASTING = ['plans', 'changes', 'books'];

/** Says which library a state folder is for. */
interface Mark extends LibraryIdentity {
  /** By the name of each address's own folder, when the library came to that address. */
  addresses: Record<string, number>;
  latest_edit?: LatestEdit;
}

interface Folder {
  path: string;
  mark?: Mark;
}

type Place = Pick<Services, 'dataFolder' | 'stash' | 'workspace'>;

/** Unmarked folders that were found to be another library's. Reading their plans takes time. */
const ruledOut = new WeakMap<Workspace, Set<string>>();

function readMark(path: string): Mark | undefined {
  try {
    return readDocument<Mark>(join(path, MARK_FILE), MARK_FORMAT);
  } catch (error) {
    // The folder's plans tell as much.
    if (hasCode(error, 'state_damaged')) return undefined;
    throw error;
  }
}

/** The folder named after the address, and all that exist, with the one last used at this address first. */
function foldersFor({ dataFolder, stash }: Place): { own: string; folders: Folder[] } {
  const own = stateFolderFor(dataFolder, stash.url);
  const paths = existsSync(dirname(own)) ? namesIn(dirname(own)).map((name) => join(dirname(own), name)) : [];
  const folders = paths.flatMap((path) => {
    try {
      return { path, mark: readMark(path) };
    } catch (error) {
      if (path === own && hasCode(error, 'state_too_new')) throw error;
      return [];
    }
  });
  const since = ({ mark }: Folder): number => mark?.addresses[basename(own)] ?? 0;
  return { own, folders: folders.sort((a, b) => since(b) - since(a)) };
}

function holdsState({ path }: Folder): boolean {
  return LASTING.some((name) => existsSync(join(path, name)));
}

async function findFolder(place: Place, present: LibraryIdentity, signal?: AbortSignal): Promise<string> {
  const { stash, workspace } = place;
  const { own, folders } = foldersFor(place);
  const used = folders.filter(holdsState);
  const here = used.filter(({ mark }) => mark?.addresses[basename(own)] !== undefined);
  const verdictOn = ({ mark }: Folder): string | undefined => mark && compareLibraries(mark, present);
  const others = ruledOut.get(workspace) ?? new Set();
  ruledOut.set(workspace, others);
  const fitsUnmarked = async ({ path }: Folder): Promise<boolean> => {
    const key = `${path} ${shortDigest(present)}`;
    const verdict = others.has(key) ? 'other' : await compareUnmarked({ ...workspace, stateFolder: path }, present);
    const fits = verdict === 'same' || (verdict === 'unknown' && path === own);
    if (!fits) others.add(key);
    return fits;
  };

  const known = here.find((folder) => verdictOn(folder) === 'same');
  if (known) return known.path;
  const unmarked = used.filter(({ mark }) => !mark);
  for (const folder of unmarked) if (folder.path === own && (await fitsUnmarked(folder))) return own;
  for (const { path, mark } of used.filter((folder) => verdictOn(folder) === 'same'))
    if (!(mark?.latest_edit && (await lacksEdit(stash, mark.latest_edit, signal)))) return path;
  for (const folder of unmarked) if (folder.path !== own && (await fitsUnmarked(folder))) return folder.path;
  if (here[0] && verdictOn(here[0]) === 'unknown') return here[0].path;
  return used.some(({ path }) => path === own) ? `${own}-${shortDigest([present.database, present.oldest[0]])}` : own;
}

/** Brings the mark of the folder in use up to date. It is only an aid, so a folder that cannot be written does without. */
function writeMark(place: Place, present: LibraryIdentity, edit?: LatestEdit): void {
  const path = place.workspace.stateFolder;
  if (!existsSync(path)) return;
  const { own, folders } = foldersFor(place);
  const old = folders.find((folder) => folder.path === path)?.mark;
  const address = basename(own);
  const isLatestHere = folders[0]?.path === path && old?.addresses[address] !== undefined;
  const mark: Mark = {
    database: present.database,
    // A library that has been emptied must not pass its state to the next one.
    oldest: present.oldest.length > 0 ? present.oldest : (old?.oldest ?? []),
    addresses: { ...old?.addresses, ...(!isLatestHere && { [address]: Date.now() }) },
    latest_edit: edit ?? old?.latest_edit,
  };
  if (isDeepStrictEqual({ ...old, ...mark }, { latest_edit: undefined, ...old })) return;
  try {
    writeDocument(join(path, MARK_FILE), MARK_FORMAT, mark);
  } catch (error) {
    if (!hasCode(error, 'state_unavailable')) throw error;
  }
}

/** Points the workspace at the folder that was last used at this address. It does not ask Stash. */
export function useLastStateFolder(place: Place): void {
  try {
    const { own, folders } = foldersFor(place);
    const [last] = folders;
    place.workspace.stateFolder = last?.mark?.addresses[basename(own)] === undefined ? own : last.path;
  } catch (error) {
    // The first call that needs the folder says what is wrong with it.
    if (!(error instanceof AppError)) throw error;
  }
}

/** Points the workspace at the state of the library that Stash holds now, wherever it was seen before. */
async function followLibrary(place: Place, signal?: AbortSignal): Promise<void> {
  if (!foldersFor(place).folders.some(holdsState)) return;
  const present = await readIdentity(place.stash, signal);
  place.workspace.stateFolder = await findFolder(place, present, signal);
  writeMark(place, present);
}

/** As `followLibrary`, for what must also work while Stash is down. */
export async function followLibraryIfUp(place: Place): Promise<void> {
  const patience = AbortSignal.timeout(PATIENCE_MS);
  await followLibrary(place, patience).catch((error) => {
    if (!(error instanceof StashError || patience.aborted)) throw error;
    useLastStateFolder(place);
  });
}

/** After a call that may have stored something: notes whose state it is. A failure leaves that to the next call. */
async function markStateFolder(place: Place, hasWritten: boolean, signal?: AbortSignal): Promise<void> {
  const { stash, workspace } = place;
  const path = workspace.stateFolder;
  if (!holdsState({ path }) || (!hasWritten && existsSync(join(path, MARK_FILE)))) return;
  const answers = await Promise.all([readIdentity(stash, signal), readLatestEdit(stash, signal)]).catch(
    () => undefined,
  );
  if (answers && workspace.stateFolder === path) writeMark(place, ...answers);
}

/** Runs a call on the state of the library that Stash holds. One that may write does not go by an earlier answer. */
export async function withLibraryState(
  context: ToolContext,
  mayWrite: boolean,
  call: () => Promise<Reply>,
): Promise<Reply> {
  await (mayWrite ? followLibrary(context, context.signal) : followLibraryIfUp(context));
  const reply = await call();
  await markStateFolder(context, mayWrite && reply.status === 'success', context.signal);
  return reply;
}
