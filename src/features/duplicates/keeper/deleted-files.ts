import type { Keeper, Note, PlannedFile } from '../../../changes/plan.js';
import { unique } from '../../../common/lists.js';
import type { Scene } from '../../../library/scene.js';
import { findRecords } from '../../../library/search.js';
import type { VideoFile } from '../../../library/values.js';
import type { ToolContext } from '../../../toolkit/context.js';
import { primaryOf } from '../evidence/evidence.js';
import { funscriptOf } from '../evidence/paths.js';
import { type ReadEvidence, readScenes, readSharedFiles } from '../evidence/read.js';
import { SURE_BITS, SURE_SECONDS } from '../evidence/same-content.js';
import { searchDuplicates } from '../matching/search.js';
import type { ResolveOptions } from '../options.js';
import { plannedFile } from '../purge-files.js';
import { likenessHolds } from './holds.js';
import type { Copy } from './rules.js';

// What deleting a scene's files takes along, and which copy stays.

/** By scene id, the other scenes that look like it. */
export async function readLookalikes(context: ToolContext, ids: readonly string[]): Promise<Map<string, Scene[]>> {
  const criteria = { distance: SURE_BITS, duration_diff: SURE_SECONDS };
  const { groups } = await searchDuplicates(context, { ...criteria, match: ['phash', 'oshash'] });
  const touched = groups.map(({ scene_ids }) => scene_ids).filter((group) => group.some((each) => ids.includes(each)));
  const scenes = new Map((await readScenes(context, touched.flat())).map((scene) => [scene.id, scene]));
  return new Map(
    touched.flatMap((group) =>
      group.map((own) => [own, group.flatMap((other) => (other !== own && scenes.get(other)) || [])]),
    ),
  );
}

/** Stash deletes a video's funscript with it, even when another video of the same name reads it too. */
export async function readFunscriptUsers(
  { stash, signal }: ToolContext,
  scenes: readonly Scene[],
  { sidecars }: ReadEvidence,
): Promise<Map<string, string[]>> {
  const users = new Map<string, string[]>();
  for (const file of scenes.flatMap(({ files }) => files).filter((each) => sidecars.get(each.id)?.funscript)) {
    const funscript = funscriptOf(file.path);
    const shares = (other: VideoFile): boolean => other.id !== file.id && funscriptOf(other.path) === funscript;
    const filter = { path__startswith: funscript.replace(/funscript$/, '') };
    const found: string[] = [];
    for await (const records of findRecords(stash, 'scene', filter, ['files'], { hidden: new Set(), signal }))
      found.push(...(records as Scene[]).filter(({ files }) => files.some(shares)).map((each) => each.id));
    users.set(file.id, found);
  }
  return users;
}

/** Stash spares a file while another scene holds it, so the preview must not promise its space. */
export async function sharingNotes(context: ToolContext, files: readonly VideoFile[]): Promise<Note[]> {
  if (files.length === 0) return [];
  const shared = await readSharedFiles(context);
  const paths = unique(files.filter(({ id }) => shared.has(id)).map(({ path }) => path));
  return paths.map((path) => ({ note: 'file_shared', path }));
}

export interface Erasure {
  files: (VideoFile & Pick<PlannedFile, 'funscript' | 'last_copy'>)[];
  /** The copy that must be proved not to depend on these files. */
  proof?: Keeper;
}

export function erasureOf(
  scene: Scene,
  staying: readonly Scene[],
  { options, evidence, keeper }: { options: ResolveOptions; evidence: ReadEvidence; keeper?: Scene },
): Erasure {
  const replaces = (copy: Copy, file: VideoFile): boolean =>
    likenessHolds(copy, { scene, file }, options).every(({ hold }) => hold === 'quality_gap');
  // "Not the last copy" is a promise, so only a copy that can be proved counts: a primary file that Stash streams whole.
  const provable = staying
    .map((each): Copy => ({ scene: each, file: primaryOf(each) }))
    .filter((copy) => evidence.streamLengths.get(copy.scene.id) === copy.file.size);
  const proof = keeper
    ? { scene: keeper, file: primaryOf(keeper) }
    : scene.files.flatMap((file) => provable.filter((copy) => replaces(copy, file)))[0];
  return {
    proof: proof && { id: proof.scene.id, file: plannedFile(proof.file) },
    files: scene.files.map((file) => ({
      ...file,
      funscript: evidence.sidecars.get(file.id)?.funscript ? funscriptOf(file.path) : null,
      last_copy: !keeper && !(proof && replaces(proof, file)),
    })),
  };
}
