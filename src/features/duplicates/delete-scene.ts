import { z } from 'zod';
import { destroy, erase, expect, item } from '../../changes/build.js';
import type { Draft, Item, Note, Step } from '../../changes/plan.js';
import { type ErrorReport, invalidArgument } from '../../common/errors.js';
import { unique } from '../../common/lists.js';
import type { Scene } from '../../library/scene.js';
import type { EntityRecord } from '../../library/values.js';
import { id, idList } from '../../toolkit/arguments.js';
import type { ToolContext } from '../../toolkit/context.js';
import { fitting } from '../../toolkit/paging.js';
import { defineModifyTool } from '../../toolkit/plans/modify-tool.js';
import { Reply } from '../../toolkit/reply.js';
import { type Evidence, isMissing, plannedFile, primaryOf } from './copies/evidence.js';
import { funscriptOf } from './copies/paths.js';
import { gather } from './evidence/gather.js';
import { fileLossesOf, reasonsAgainstDeleting } from './judge/erasure.js';
import { ruleOf } from './judge/holds.js';
import {
  type LossContext,
  mayGo,
  type ReasonsToKeep,
  reasonsAgainst,
  recordOf,
  type SceneLoss,
} from './judge/losses.js';
import { DISABLE_PROTECTIONS, withConfigured } from './judge/options.js';
import { plannedLoss } from './judge/planned-losses.js';
import type { Copy } from './judge/rules.js';
import { readLookalikes, requireScenes } from './matching/read-scenes.js';
import { handOverDismissals } from './memory/dismissals.js';
import { markersOf, readMarkers } from './merging/markers-and-covers.js';
import { checksOfKeepers, notesOnComparing } from './reports/checked.js';
import { explainRefusal, REFUSALS } from './reports/explain.js';

const LIST_BYTES = 4000;
/** What the protections and holds read of a keeper. */
const KEEPER_FIELDS = ['files', 'primary_file', 'tags', 'performers', 'groups', 'date', 'stash_ids'];

const DELETE_INPUT = z.object({
  scene_ids: idList().describe('The scenes to delete'),
  delete_files: z.boolean().default(false).describe('Delete their files from the disk too'),
  keeper_id: id.optional().describe('The copy that stays; only true duplicates of it are deleted'),
  disable_protections: DISABLE_PROTECTIONS,
});
type DeleteArguments = z.output<typeof DELETE_INPUT>;

const DELETE_OUTPUT = z.object({
  scene_count: z.int().describe('Scenes in the plan'),
  file_count: z.int(),
  funscript_count: z.int(),
  last_copy_count: z.int().describe('Files of which no scene that stays is proved to have a copy'),
  last_copies: z.array(z.string()).describe('The scenes that hold them'),
  refused_count: z.int(),
  refused: REFUSALS,
  checked: z.array(z.string()).describe('The checks that the copies which stay must pass first'),
});

/** A scene that passes, and the losses of its files if those go too. */
type Doomed = { scene: Scene; files: SceneLoss[] };

function notesOn(doomed: readonly Doomed[], deletesFiles: boolean, evidence: Evidence): Note[] {
  const files = doomed.flatMap(({ scene }) => scene.files);
  // Stash spares a file while another scene holds it, so the preview must not promise its space.
  const shared = unique(files.filter(({ id }) => evidence.sharedFiles.has(id)).map(({ path }) => path));
  const missing = files.filter((file) => isMissing(file, evidence)).length;
  const notes: Note[] = missing > 0 ? [{ note: 'files_not_there', count: missing }] : [];
  if (deletesFiles) return [...notes, ...shared.map((path) => ({ note: 'file_shared', path }))];
  return missing < files.length ? [...notes, { note: 'scan_brings_back', others: missing > 0 }] : notes;
}

function deletionStep({ scene, files }: Doomed, markers: EntityRecord[], { sidecars }: Evidence): Step {
  if (files.length === 0) return destroy('scene', scene, markers);
  const previewed = files.map(({ goes: { file }, stays }) => ({
    ...file,
    funscript: sidecars.get(file.id)?.funscript ? funscriptOf(file.path) : null,
    last_copy: !stays,
  }));
  const [proof] = files.flatMap(({ stays }) => stays ?? []);
  return erase({ ...scene, files: previewed }, markers, proof && { id: proof.scene.id, file: plannedFile(proof.file) });
}

/** All that a deletion goes ahead in spite of: what its preview tells, and what leaves the film in another file. */
function toleratedOf(loss: SceneLoss, judging: LossContext): ReasonsToKeep {
  const { holds } = reasonsAgainst([loss], judging);
  return { exceptions: [], holds: holds.filter((hold) => ruleOf(hold).isPreviewed || ruleOf(hold).keepsFilm) };
}

async function planDeletion(args: DeleteArguments, context: ToolContext): Promise<Draft | Reply> {
  const { scene_ids, keeper_id, delete_files: deletesFiles, disable_protections = [] } = args;
  if (keeper_id !== undefined && scene_ids.includes(keeper_id))
    throw invalidArgument(`Scene ${keeper_id} cannot be both kept and deleted.`, 'Take the keeper out of scene_ids.');
  const named = await requireScenes(context, [...scene_ids, ...(keeper_id === undefined ? [] : [keeper_id])]);
  const scenes = named.slice(0, scene_ids.length);
  const keeper = named[scene_ids.length];
  const lookalikes = deletesFiles && !keeper ? await readLookalikes(context, scene_ids) : new Map<string, Scene[]>();
  const groups = scenes.map((scene) => (keeper ? [keeper, scene] : [scene, ...(lookalikes.get(scene.id) ?? [])]));
  const gatherer = await gather(context, groups, keeper || deletesFiles ? 'deletion' : 'verdict');
  if (deletesFiles) await Promise.all([gatherer.readFunscriptUsers(scenes), gatherer.readSharedFiles()]);
  const pairsOf = (scene: Scene): [Copy, Copy][] =>
    (keeper ? [keeper] : (lookalikes.get(scene.id) ?? [])).flatMap((other) =>
      scene.files.map((file): [Copy, Copy] => [
        { scene: other, file: primaryOf(other) },
        { scene, file },
      ]),
    );
  if (deletesFiles) await gatherer.compareAhead(scenes.flatMap(pairsOf));
  const { evidence } = gatherer;
  // The config's values serve smart_resolve: here only the call itself can switch a protection off.
  const given = { disable_protections };
  const facts = { options: withConfigured(context, given), rules: [], evidence };
  const reasonsOf = (scene: Scene, going: ReadonlySet<string>): ReasonsToKeep =>
    reasonsAgainstDeleting(scene, { keeper, deletesFiles }, { ...facts, going });

  // A scene that is refused stays, and so counts as a copy and as a user of its funscript.
  const passing = (going: ReadonlySet<string>): Set<string> =>
    new Set(scenes.filter((scene) => mayGo(reasonsOf(scene, going))).map((each) => each.id));
  const going = passing(passing(new Set(scene_ids)));
  const refused = scenes
    .filter((scene) => !going.has(scene.id))
    .map((scene) => explainRefusal(context, scene.id, reasonsOf(scene, going)));
  const doomed = scenes
    .filter((scene) => going.has(scene.id))
    .map((scene): Doomed => {
      const staying = (lookalikes.get(scene.id) ?? []).filter((other) => !going.has(other.id));
      return { scene, files: deletesFiles ? fileLossesOf(scene, { keeper, lookalikes: staying }, facts) : [] };
    });

  const files = doomed.flatMap((each) => each.files);
  const lastCopies = doomed.filter((each) => each.files.some(({ stays }) => !stays)).map(({ scene }) => scene.id);
  const kept = keeper ? [primaryOf(keeper)] : files.flatMap(({ stays }) => stays?.file ?? []);
  const data: z.output<typeof DELETE_OUTPUT> = {
    scene_count: doomed.length,
    file_count: files.length,
    funscript_count: files.filter(({ goes }) => evidence.sidecars.get(goes.file.id)?.funscript).length,
    last_copy_count: files.filter(({ stays }) => !stays).length,
    last_copies: fitting(lastCopies, LIST_BYTES / 4),
    refused_count: refused.length,
    refused: fitting(refused, LIST_BYTES),
    checked: checksOfKeepers(kept, files, evidence),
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
  const handOver = handOverDismissals(context);
  const itemFor = (each: Doomed): Item => ({
    ...item(
      `scene ${each.scene.id}`,
      keeper && expect('scene', keeper, KEEPER_FIELDS),
      deletionStep(each, markersOf(each.scene, markers), evidence),
      keeper ? handOver(each.scene.files, keeper) : [],
    ),
    losses: [recordOf(each.scene, keeper), ...each.files].map((loss) =>
      plannedLoss(loss, toleratedOf(loss, facts), given),
    ),
  });
  return {
    items: doomed.map(itemFor),
    notes: [...notesOn(doomed, deletesFiles, evidence), ...notesOnComparing(files, context.settings)],
    data,
  };
}

export const deleteSceneTool = defineModifyTool({
  name: 'delete_scene',
  description:
    'Delete scenes with their metadata. delete_files removes their files from the disk too. Undo brings back the scenes, and files while they lie in the trash. For duplicates prefer smart_resolve, which loses nothing.',
  example: { scene_ids: ['1'] },
  input: DELETE_INPUT,
  output: DELETE_OUTPUT,
  template: 'tools/delete_scene',
  plan: planDeletion,
});
