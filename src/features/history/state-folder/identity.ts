import { sha256 } from '../../../common/digest.js';
import { utcTime } from '../../../library/values.js';
import type { StashClient } from '../../../stash/client.js';
import { document } from '../../../stash/document.js';

// Stash has no id for a library, and its database path is the same in every container. But no two libraries made
// the same record in the same second, and the oldest records are the least likely to change.

const SAMPLE = { sort: 'id', direction: 'ASC', per_page: 8 } as const;
const STATUS = document('{systemStatus{databasePath}}');
const FILES = document(
  'query($filter:FindFilterType){findFiles(filter:$filter){files{id created_at updated_at oshash:fingerprint(type:"oshash")}}}',
);
const SCENES = document('query($filter:FindFilterType){findScenes(filter:$filter){scenes{id created_at updated_at}}}');
const TAGS = document('query($filter:FindFilterType){findTags(filter:$filter){tags{id created_at}}}');
const PERFORMERS = document('query($filter:FindFilterType){findPerformers(filter:$filter){performers{id created_at}}}');
const SCENE = document('query($id:ID){findScene(id:$id){updated_at}}');

/** One of a library's oldest records. A file also has a digest of its content, as of `updated_at`. */
export type Sample = { type: string; id: number; created_at: string; updated_at?: string; content?: string };

export interface LibraryIdentity {
  database: string;
  oldest: Sample[];
}

export type LatestEdit = { scene_id: string; updated_at: string };

export function shortDigest(value: unknown): string {
  return sha256(JSON.stringify(value), 12);
}

function sample(type: string, { id, created_at }: { id: string; created_at: string }): Sample {
  return { type, id: Number(id), created_at: utcTime(created_at) };
}

export async function readIdentity(stash: StashClient, signal?: AbortSignal): Promise<LibraryIdentity> {
  const filter = SAMPLE;
  const [status, { files }, { scenes }, { tags }, { performers }] = await stash.queryTogether(
    [STATUS({}), FILES({ filter }), SCENES({ filter }), TAGS({ filter }), PERFORMERS({ filter })],
    signal,
  );
  return {
    database: status.databasePath ?? '',
    oldest: [
      ...files.map((file) => ({
        ...sample('file', file),
        updated_at: utcTime(file.updated_at),
        content: shortDigest(file.oshash),
      })),
      ...scenes.map((scene) => sample('scene', scene)),
      ...tags.map((tag) => sample('tag', tag)),
      ...performers.map((performer) => sample('performer', performer)),
    ],
  };
}

export async function readLatestEdit(stash: StashClient, signal?: AbortSignal): Promise<LatestEdit | undefined> {
  const filter = { sort: 'updated_at', direction: 'DESC', per_page: 1 } as const;
  const [scene] = (await stash.query(SCENES({ filter }), signal)).scenes;
  return scene && { scene_id: scene.id, updated_at: utcTime(scene.updated_at) };
}

/** A copy of a library that was taken earlier has the same old records, but not its latest edit. */
export async function lacksEdit(stash: StashClient, edit: LatestEdit, signal?: AbortSignal): Promise<boolean> {
  const scene = await stash.query(SCENE({ id: edit.scene_id }), signal);
  return scene !== null && utcTime(scene.updated_at) < edit.updated_at;
}

/** `unknown` when the two have no record to compare. */
export function compareLibraries(known: LibraryIdentity, present: LibraryIdentity): 'same' | 'other' | 'unknown' {
  if (known.database !== present.database) return 'other';
  const pairs = known.oldest.flatMap((old) =>
    present.oldest.filter(({ type }) => type === old.type).map((now) => ({ old, now })),
  );
  // One is enough, since a restored backup hands out the later ids again.
  const alike = pairs.filter(({ old, now }) => old.id === now.id && old.created_at === now.created_at);
  // Libraries that a script has filled can share even their times.
  const files = alike.filter(({ old, now }) => old.content && old.updated_at === now.updated_at);
  const replaced = files.filter(({ old, now }) => old.content !== now.content);
  if (2 * replaced.length > files.length) return 'other';
  if (alike.length > 0) return 'same';
  const isOutOfOrder = pairs.some(({ old, now }) => old.id >= now.id && old.created_at < now.created_at);
  return isOutOfOrder || pairs.some(({ old, now }) => old.id === now.id) ? 'other' : 'unknown';
}
