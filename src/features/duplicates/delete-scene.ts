import { z } from 'zod';
import { destroy, erase, expect, item } from '../../changes/build.js';
import type { Draft, Item, Note, Step } from '../../changes/plan.js';
import { type ErrorReport, invalidArgument } from '../../common/errors.js';
import { sum, unique } from '../../common/lists.js';
import type { Scene } from '../../library/scene.js';
import type { EntityRecord, VideoFile } from '../../library/values.js';
import { id, idList } from '../../toolkit/arguments.js';
import type { ToolContext } from '../../toolkit/context.js';
import { fitting } from '../../toolkit/paging.js';
import { defineModifyTool } from '../../toolkit/plans/modify-tool.js';
import { Reply } from '../../toolkit/reply.js';
import { checksOfKeepers, primaryOf } from './copies/evidence.js';
import { markersOf, readEvidence, readLookalikes, readMarkers, requireScenes } from './evidence/read.js';
import { readFunscriptUsers, readSharedFiles } from './evidence/sidecars.js';
import { mayBeDeleted } from './judge/judge.js';
import { type DeletionFacts, type Erasure, erasureOf, reasonsAgainstDeleting } from './judge/scene-deletion.js';
import { handOverDismissals } from './memory/dismissals.js';
import { DISABLE_PROTECTIONS, withConfigured } from './options.js';
import { explainRefusal, REFUSALS } from './reports/explain.js';

const LIST_BYTES = 4000;
/** What the protections and holds read of a keeper. */
const KEEPER_FIELDS = ['files', 'primary_file', 'tags', 'performers', 'groups', 'date', 'stash_ids'];

export const DELETE_INPUT = z.object({
  scene_ids: idList().describe('The scenes to delete'),
  delete_files: z.boolean().default(false).describe('Delete their files from the disk too'),
  keeper_id: id.optional().describe('The copy that stays; only true duplicates of it are deleted'),
  disable_protections: DISABLE_PROTECTIONS,
});
type DeleteArguments = z.output<typeof DELETE_INPUT>;

export const DELETE_OUTPUT = z.object({
  scene_count: z.int().describe('Scenes in the plan'),
  file_count: z.int(),
  funscript_count: z.int(),
  last_copy_count: z.int().describe('Files of which no scene that stays is proved to have a copy'),
  last_copies: z.array(z.string()).describe('The scenes that hold them'),
  refused_count: z.int(),
  refused: REFUSALS,
  checked: z.array(z.string()).describe('The checks that the copies which stay must pass first'),
});

/** Stash spares a file while another scene holds it, so the preview must not promise its space. */
async function sharingNotes(context: ToolContext, files: readonly VideoFile[]): Promise<Note[]> {
  if (files.length === 0) return [];
  const shared = await readSharedFiles(context);
  const paths = unique(files.filter(({ id }) => shared.has(id)).map(({ path }) => path));
  return paths.map((path) => ({ note: 'file_shared', path }));
}

function itemFor(
  scene: Scene,
  markers: EntityRecord[],
  erasure: Erasure | undefined,
  keeper: Scene | undefined,
  handOver: Step[],
): Item {
  return item(
    `scene ${scene.id}`,
    keeper && expect('scene', keeper, KEEPER_FIELDS),
    erasure?.files.length
      ? erase({ ...scene, files: erasure.files }, markers, erasure.proof)
      : destroy('scene', scene, markers),
    handOver,
  );
}

export async function planDeletion(args: DeleteArguments, context: ToolContext): Promise<Draft | Reply> {
  const { scene_ids, keeper_id, delete_files, disable_protections = [] } = args;
  if (keeper_id !== undefined && scene_ids.includes(keeper_id))
    throw invalidArgument(`Scene ${keeper_id} cannot be both kept and deleted.`, 'Take the keeper out of scene_ids.');
  const named = await requireScenes(context, [...scene_ids, ...(keeper_id === undefined ? [] : [keeper_id])]);
  const scenes = named.slice(0, scene_ids.length);
  const keeper = named[scene_ids.length];
  const lookalikes = delete_files && !keeper ? await readLookalikes(context, scene_ids) : new Map<string, Scene[]>();
  const others = new Set(scene_ids.flatMap((each) => lookalikes.get(each) ?? []));
  const evidence = await readEvidence(
    context,
    [...named, ...[...others].filter((each) => !scene_ids.includes(each.id))],
    keeper || delete_files ? 'deletion' : 'verdict',
    keeper ? [named] : scenes.map((scene) => [scene, ...(lookalikes.get(scene.id) ?? [])]),
  );
  // The config's values serve smart_resolve: here only the call itself can switch a protection off.
  const options = withConfigured(context, { disable_protections });
  const funscriptUsers = await readFunscriptUsers(context, delete_files ? scenes : [], evidence);
  const facts: DeletionFacts = { deletesFiles: delete_files, options, evidence, funscriptUsers, keeper };

  // A scene that is refused stays, and so counts as a copy and as a user of its funscript.
  const passing = (going: ReadonlySet<string>): Set<string> =>
    new Set(scenes.filter((scene) => mayBeDeleted(reasonsAgainstDeleting(scene, going, facts))).map((each) => each.id));
  const going = passing(passing(new Set(scene_ids)));
  const stayingBeside = (scene: Scene): Scene[] =>
    (lookalikes.get(scene.id) ?? []).filter((other) => !going.has(other.id));
  const refused = scenes
    .filter((scene) => !going.has(scene.id))
    .map((scene) => explainRefusal(context, scene.id, reasonsAgainstDeleting(scene, going, facts)));
  const doomed = scenes
    .filter((scene) => going.has(scene.id))
    .map((scene) => ({
      scene,
      erasure: delete_files ? erasureOf(scene, stayingBeside(scene), facts) : undefined,
    }));

  const files = doomed.flatMap(({ erasure }) => erasure?.files ?? []);
  const lastCopies = doomed.filter(({ erasure }) => erasure?.files.some(({ last_copy }) => last_copy));
  const proofIds = doomed.map(({ erasure }) => erasure?.proof?.id);
  const kept = (keeper ? [keeper] : [...others].filter((each) => proofIds.includes(each.id))).map(primaryOf);
  const data: z.output<typeof DELETE_OUTPUT> = {
    scene_count: doomed.length,
    file_count: files.length,
    funscript_count: sum(files.map(({ funscript }) => Number(Boolean(funscript)))),
    last_copy_count: files.filter(({ last_copy }) => last_copy).length,
    last_copies: fitting(
      lastCopies.map(({ scene }) => scene.id),
      LIST_BYTES / 4,
    ),
    refused_count: refused.length,
    refused: fitting(refused, LIST_BYTES),
    checked: checksOfKeepers(kept, evidence, delete_files),
  };
  if (doomed.length === 0) {
    const error: ErrorReport = {
      code: 'protected',
      message: 'A protection or a hold speaks against deleting, so nothing was written.',
      next: 'Ask the user. disable_protections switches off a protection; smart_resolve merges without losing anything.',
    };
    return new Reply({ status: 'denied', error, data, template: 'tools/delete_scene' });
  }
  const markers = await readMarkers(
    context,
    doomed.map(({ scene }) => scene),
  );
  const leavesFiles = !delete_files && doomed.some(({ scene }) => scene.files.length > 0);
  const handOver = handOverDismissals(context);
  return {
    items: doomed.map(({ scene, erasure }) =>
      itemFor(scene, markersOf(scene, markers), erasure, keeper, keeper ? handOver(scene.files, keeper) : []),
    ),
    notes: leavesFiles ? [{ note: 'scan_brings_back' }] : await sharingNotes(context, files),
    data,
  };
}

export const deleteSceneTool = defineModifyTool({
  name: 'delete_scene',
  description:
    'Delete scenes with their metadata. Undoable, unless delete_files, which removes their files from the disk. For duplicates prefer smart_resolve, which loses nothing.',
  example: { scene_ids: ['1'] },
  input: DELETE_INPUT,
  output: DELETE_OUTPUT,
  template: 'tools/delete_scene',
  plan: planDeletion,
});
