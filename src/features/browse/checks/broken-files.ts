import pMap from 'p-map';
import { hasCode } from '../../../common/errors.js';
import { compareIds, groupBy, unique } from '../../../common/lists.js';
import { readWholeness } from '../../../library/containers/wholeness.js';
import { probeFolders } from '../../../library/files.js';
import { findRecords } from '../../../library/search.js';
import type { VideoFile } from '../../../library/values.js';
import { pathRules } from '../../../stash/paths.js';
import { StreamError } from '../../../stash/video-stream.js';
import type { Check, Inspection, Problem } from './check.js';

const FILES_AT_ONCE = 8;
/** Each place costs a hard disk one seek. The last is at the end, where a download that broke off has its zeros. */
const PLACES_SAMPLED = 8;
/** After so many streams in a row have failed, Stash is taken to be out of reach, and the rest are not waited for. */
const MOST_FAILURES = 2 * FILES_AT_ONCE;

const FAULTS = {
  missing: 'Scenes whose file is missing from the disk, or is empty. Check that every drive is connected.',
  cut_off: 'Scenes whose file is cut off: it is shorter than it should be.',
  zero_filled: 'Scenes whose file holds zeros in the place of some of its video, as an unfinished download does.',
  folder_missing: 'Scenes that have a file in a folder that is gone.',
  not_checked: 'Scenes whose file could not be checked, since Stash did not stream it or streamed a transcode.',
};
type Fault = keyof typeof FAULTS;

/** `failed` is a stream that says nothing about the file. */
async function faultOf(
  { stash, signal }: Inspection,
  sceneId: string,
  file: VideoFile,
): Promise<Fault | 'failed' | undefined> {
  try {
    const { stream, wholeness } = await readWholeness(stash, { sceneId, file }, { places: PLACES_SAMPLED }, signal);
    const { state } = wholeness;
    if (state === 'cut_off' || state === 'zero_filled') return state;
    if (stream.length === file.size) return undefined;
    // A transcode is an MP4, and so never of an unknown kind.
    return state === 'unknown' && stream.length < file.size ? 'cut_off' : 'not_checked';
  } catch (error) {
    if (!(error instanceof StreamError)) throw error;
    return error.fault.kind === 'missing' ? 'missing' : 'failed';
  }
}

/** Stash streams only a scene's primary file. Of the others it can tell no more than whether their folder is there. */
async function inLostFolders({ stash }: Inspection, files: readonly { id: string; path: string }[]): Promise<string[]> {
  const byFolder = [...groupBy(files, ({ path }) => pathRules(path).dirname(path)).values()];
  const answers = await probeFolders(
    stash,
    byFolder.map(([first]) => first?.path ?? ''),
  );
  return byFolder
    .filter((_, index) => hasCode(answers[index], 'file_missing'))
    .flatMap((own) => own.map(({ id }) => id));
}

async function* findBrokenFiles(inspection: Inspection): AsyncGenerator<Problem> {
  const { stash, signal, onSlowRead, progress } = inspection;
  const found: { id: string; fault: Fault }[] = [];
  const unseen: { id: string; path: string }[] = [];
  let [done, failures] = [0, 0];
  const look = async (id: string, [primary, ...others]: VideoFile[]): Promise<void> => {
    signal.throwIfAborted();
    const fault = primary && (failures < MOST_FAILURES ? await faultOf(inspection, id, primary) : 'failed');
    if (primary) failures = fault === 'failed' ? failures + 1 : 0;
    if (fault) found.push({ id, fault: fault === 'failed' ? 'not_checked' : fault });
    unseen.push(...others.map(({ path }) => ({ id, path })));
    progress(++done, 0, 'Reading files');
  };
  for await (const scenes of findRecords(stash, 'scene', {}, ['files'], { signal, onSlowRead, hidden: new Set() }))
    await pMap(scenes, ({ id, files }) => look(id, files), { concurrency: FILES_AT_ONCE });
  for (const id of await inLostFolders(inspection, unseen)) found.push({ id, fault: 'folder_missing' });

  for (const [kind, message] of Object.entries(FAULTS)) {
    const ids = unique(found.filter(({ fault }) => fault === kind).map(({ id }) => id)).sort(compareIds);
    yield { type: 'scene', ids, kind, message };
  }
}

export const BROKEN_FILES: Check = {
  name: 'broken_files',
  severity: 'error',
  description:
    'Scenes whose file is missing, empty or cut off. It reads a little of every file, so it runs only when named.',
  onlyWhenNamed: true,
  run: findBrokenFiles,
};
