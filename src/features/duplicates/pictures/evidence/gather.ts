import pMap from 'p-map';
import { readDeclinedFiles } from '../../../../changes/declines.js';
import { readIdMap } from '../../../../changes/id-map.js';
import type { Json } from '../../../../common/json.js';
import { unique } from '../../../../common/lists.js';
import { readMany } from '../../../../library/bulk.js';
import { readUncarried } from '../../../../library/later-fields.js';
import { readTrashPath } from '../../../../stash/capabilities.js';
import { presenceAt } from '../../../../stash/disk.js';
import { pathRules } from '../../../../stash/paths.js';
import { KeyValueLog } from '../../../../storage/key-value-log.js';
import type { ToolContext } from '../../../../toolkit/context.js';
import { trashTest } from '../../copies/paths.js';
import {
  isInZip,
  type PictureEvidence,
  type PictureRecord,
  type PictureSet,
  type PictureType,
} from '../../copies/picture-sets.js';
import { readIgnoreTags } from '../../evidence/recorded.js';
import { readDecisions } from '../../memory/decision-store.js';
import { dismissedPairs, inOrder } from '../../memory/dismissals.js';
import { readCovers } from './covers.js';
import { lookIntoZip } from './zips.js';

export const CARRIED_COUNTS_LOG = 'carried_o_counts';
export const MERGED_VALUES_LOGS = { image: 'merged_images', gallery: 'merged_galleries' };
const ZIPS_AT_ONCE = 4;

/** The files that are not on Stash's disk. On Windows it cannot tell, and only a deletion's own look does. */
async function readMissing(
  { stash }: ToolContext,
  sets: readonly PictureSet[],
  zips: readonly { path: string }[],
): Promise<Set<string>> {
  const askable = sets.flatMap(({ files }) => files).filter(({ path }) => pathRules(path).sep === '/');
  const onDisk = (path: string): string => zips.find((zip) => isInZip(path, zip))?.path ?? path;
  const found = await Promise.all(askable.map(({ path }) => presenceAt(stash, onDisk(path))));
  return new Set(askable.filter((_, at) => found[at] === 'missing').map(({ id }) => id));
}

/** What the person has said, as it is on the disk now. */
export function readDecidedOnPictures(stateFolder: string): Pick<PictureEvidence, 'decisions' | 'isDeclined'> {
  return {
    decisions: { image: readDecisions(stateFolder, 'image'), gallery: readDecisions(stateFolder, 'gallery') },
    isDeclined: readDeclinedFiles(stateFolder),
  };
}

/** All that the judge needs on these sets but their comparisons. */
export async function gatherPictureEvidence(
  context: ToolContext,
  sets: readonly PictureSet[],
  occasion: 'plan' | 'deletion',
): Promise<PictureEvidence> {
  const { stash, signal, workspace } = context;
  const records: Record<PictureType, PictureRecord[]> = {
    image: unique(sets.flatMap(({ members }) => members.map(({ image }) => image))),
    gallery: unique(sets.flatMap(({ type, record }) => (type === 'gallery' ? record : []))),
  };
  const listed = records.image.flatMap(({ galleries = [] }) => galleries);
  const galleries = await readMany(stash, 'gallery', listed, ['files', 'folder', 'chapters'], {
    signal,
    graphqlOnly: true,
  });
  const unknownIn = (type: PictureType): Promise<Map<string, unknown>> =>
    readUncarried(
      stash,
      type,
      records[type].map(({ id }) => id),
      signal,
    );
  const dismissedIn = (type: PictureType): Set<string> =>
    new Set(dismissedPairs(context, records[type], type).map(String));
  const zipsAround = records.gallery.length > 0 ? [] : [...galleries.values()].flatMap(({ files }) => files);
  const [ignoreTags, trashPath, missing, covers, image, gallery] = await Promise.all([
    readIgnoreTags(context),
    readTrashPath(stash, signal),
    readMissing(context, sets, zipsAround),
    readCovers(context, records.image),
    unknownIn('image'),
    unknownIn('gallery'),
  ]);
  const zips = await pMap(
    unique(sets).flatMap(({ zip, members }) => (zip ? { zip, members } : [])),
    async ({ zip, members }) => [zip.id, await lookIntoZip(context, zip, members, occasion === 'deletion')] as const,
    { concurrency: ZIPS_AT_ONCE, signal },
  );
  const dismissed = { image: dismissedIn('image'), gallery: dismissedIn('gallery') };
  const ids = readIdMap(workspace.stateFolder);
  /** A record that has come back from the trash has a new id. */
  const readLog = <Value extends Json>(name: string, type: PictureType): Map<string, Value> =>
    new Map(
      [...new KeyValueLog<Value>(workspace.stateFolder, name).entries].map(([id, value]) => [
        ids.resolve(type, id),
        value,
      ]),
    );
  const counts = readLog<{ to: string; count: number }>(CARRIED_COUNTS_LOG, 'image');
  return {
    ignoreTags,
    isInTrash: trashTest(trashPath),
    missing,
    zips: new Map(zips),
    galleries,
    covers,
    areDismissed: (type, a, b) => dismissed[type].has(String(inOrder(a, b))),
    hasUnknownValue: (type, id) => ({ image, gallery })[type].has(id),
    ...readDecidedOnPictures(workspace.stateFolder),
    carriedCounts: new Map([...counts].map(([id, { to, count }]) => [id, { to: ids.resolve('image', to), count }])),
    mergedValues: {
      image: readLog(MERGED_VALUES_LOGS.image, 'image'),
      gallery: readLog(MERGED_VALUES_LOGS.gallery, 'gallery'),
    },
  };
}
