import { destroy, expect, item, merge, pictureOf, update } from '../../../changes/build.js';
import type { Item, Step } from '../../../changes/plan.js';
import { isUnder } from '../copies/paths.js';
import type { Judgement } from '../judge/judge.js';
import type { ResolveOptions } from '../judge/options.js';
import { plannedLoss } from '../judge/planned-losses.js';
import type { Memory } from '../memory/carried-history.js';
import type { Resolution } from '../merging/resolution.js';

interface Call {
  memory: Memory;
  /** The call's own options, without the config's. */
  given: ResolveOptions;
  /** Whether the choice of file is one to remember. */
  isChoice: boolean;
}

/** What later calls must know of the files: which was chosen, and which this call was told to protect. */
function fileNotes({ scenes, primary }: Judgement, { spares }: Resolution, call: Call): (Step | undefined)[] {
  const { memory, given, isChoice } = call;
  const foldersAround = (path: string): string[] => given.protect_paths?.filter((each) => isUnder(path, each)) ?? [];
  const spareIds = spares.map(({ id }) => id);
  return [
    isChoice ? memory.noteChoice(primary.id, spareIds) : undefined,
    ...scenes.flatMap(({ files }) => files).map(({ id, path }) => memory.noteProtection(id, foldersAround(path))),
  ];
}

function stepsFor(judgement: Judgement, resolution: Resolution, call: Call): (Step | undefined)[][] {
  const [{ scenes, survivor, primary }, { memory }] = [judgement, call];
  const { sources, values, coverFrom, removedMarkers, movedMarkers } = resolution;
  const notes = fileNotes(judgement, resolution, call);
  const markerSteps = [
    ...removedMarkers.map(
      (marker): Step => ({ ...destroy('marker', { ...marker, scene: survivor.id }), merged: true }),
    ),
    ...movedMarkers.map(({ marker, times }) => update('marker', marker, times)),
  ];
  if (sources.length === 0) {
    const { title = survivor.title, resume_time = survivor.resume_time } = values;
    const swap = update('scene', survivor, { primary_file: primary.id, title, resume_time });
    return [[expect('scene', survivor, ['files'])], [swap, ...notes], markerSteps];
  }
  const cover = coverFrom === undefined ? undefined : { cover: pictureOf('scene', coverFrom, 'cover') };
  // What a source shares with scenes outside the group, the survivor will share with them.
  const lineages = sources.map(({ id }) => memory.noteSync(survivor.id, id, memory.syncedFields(id)));
  const wasSynced = scenes.some(({ id }) => memory.syncedFields(id).includes('play_history'));
  const playTime = wasSynced ? memory.notePlayTime(survivor.id, resolution.playTime) : undefined;
  return [[merge(survivor, sources, { ...values, ...cover }), ...notes, playTime, ...lineages], markerSteps];
}

/** The item that merges a judged group, in spite of whatever holds it has. */
export function mergeItem(judgement: Judgement, resolution: Resolution, call: Call): Item {
  const { scenes, keeper, losers, holds } = judgement;
  const label = `${scenes.length > 1 ? 'scenes' : 'scene'} ${scenes.map(({ id }) => id).join(', ')}`;
  return {
    ...item(label, ...stepsFor(judgement, resolution, call)),
    losses: losers.map((goes) =>
      plannedLoss({ action: 'merge', goes, stays: keeper }, { holds, exceptions: goes.exceptions }, call.given),
    ),
  };
}
