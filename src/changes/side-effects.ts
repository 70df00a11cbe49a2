import { groupBy, unique } from '../common/lists.js';
import { fieldOf } from '../library/entities.js';
import { pluginsFiredBy, readHookedPlugins } from '../stash/plugins.js';
import { type Draft, filesIn, type Item, type Note, type Step, stepsOf, subjectOf } from './plan.js';
import { changedFields } from './steps/update.js';
import type { Workspace } from './workspace.js';
import { mutationName } from './writes.js';

const SCENES_NAMED = 100;

/** Those of a step's mutations that fire hooks. A merge fires none, but the change of primary file after it does. */
function hookedMutations(step: Step): string[] {
  if (step.kind === 'task') return step.mutation === 'metadataScan' ? ['sceneCreate', 'sceneUpdate'] : [];
  if (step.kind === 'restore' && step.entities.length === 0) return ['imageCreate', 'imageUpdate', 'galleryCreate'];
  if (step.kind === 'restore') return ['sceneCreate', 'sceneUpdate', 'sceneDestroy'];
  // A spare may be made the primary file for a moment, so that Stash streams it.
  if (step.kind === 'purge') return ['sceneUpdate'];
  if (step.kind === 'discard') return ['imageUpdate', 'imageDestroy', mutationName(subjectOf(step).type, 'Destroy')];
  const [subject] = step.entities;
  if (!subject) return [];
  const { type, before, after } = subject;
  if (!before || !after) return [mutationName(type, before ? 'Destroy' : 'Create')];
  const written = changedFields(subject).filter((name) => fieldOf(type, name).input);
  const isUpdate = step.kind === 'merge' ? written.includes('primary_file') : written.length > 0;
  return isUpdate ? [mutationName(type, 'Update')] : [];
}

async function pluginNotes(workspace: Workspace, items: readonly Item[]): Promise<Note[]> {
  const notes = [...groupBy(items, ({ remote }) => remote)].map(async ([remote, own]): Promise<Note[]> => {
    const steps = stepsOf(own);
    if (!steps.some((step) => hookedMutations(step).length > 0)) return [];
    const hooked = await readHookedPlugins(workspace.stashFor(remote));
    const plugins = hooked.length > 0 ? pluginsFiredBy(hooked, unique(steps.flatMap(hookedMutations))) : [];
    return plugins.length > 0 ? [{ note: 'plugins_fire', plugins, remote_name: remote ?? null }] : [];
  });
  return (await Promise.all(notes)).flat();
}

/** Stash deletes the generated files of each scene that it merges away, which go by the hash of its primary file. */
function losesPreviews(step: Step): boolean {
  if (step.kind !== 'merge') return false;
  const { after } = subjectOf(step);
  const kept = filesIn(after).find(({ id }) => id === after?.primary_file);
  return step.entities.slice(1).some(({ before }) => {
    const [primary] = filesIn(before);
    return kept && primary && (primary.id === kept.id || (kept.oshash !== null && primary.oshash === kept.oshash));
  });
}

/** What Stash and its plugins do on top of the items' own writes. */
export async function sideEffectNotes(workspace: Workspace, items: readonly Item[]): Promise<Note[]> {
  const bare = stepsOf(items)
    .filter(losesPreviews)
    .map((step) => subjectOf(step).id);
  const previews = { note: 'previews_lost', count: bare.length, scene_ids: bare.length <= SCENES_NAMED ? bare : null };
  return [...(await pluginNotes(workspace, items)), ...(bare.length > 0 ? [previews] : [])];
}

/** For a tool that shows its plan in its own way: the notes on plugins and saved filters. */
export function notesBeyondScenes({ notes = [] }: Draft): Note[] {
  return notes.filter(({ note }) => ['plugins_fire', 'filters_follow', 'filters_broken'].includes(note));
}
