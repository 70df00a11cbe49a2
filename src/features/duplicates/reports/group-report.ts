import { unique } from '../../../common/lists.js';
import type { Wholeness } from '../../../library/containers/damage.js';
import { type Evidence, type PairFacts, pairFacts } from '../copies/evidence.js';
import type { Failure, Finding } from '../copies/findings.js';
import { type FramePair, framePair } from '../copies/frame-pair.js';
import type { SceneVideo } from '../frames/sheets.js';
import type { Hold, HoldCode } from '../judge/holds.js';
import type { Judgement, Verdict } from '../judge/judge.js';
import { isAnsweredBySync, type ProtectionCode } from '../judge/protections.js';
import { type Copy, fieldsFilled } from '../judge/rules.js';
import type { Carried, Dropped } from '../merging/merged-values.js';
import { canBeMerged, type Resolution } from '../merging/resolution.js';
import { checksOfGroup } from './checked.js';

/** A scene and the file that it was judged by, as far as people compare them. A scene with no file has an empty path. */
export type CopyReport = {
  scene_id: string;
  file_id: string;
  title: string | null;
  date: string | null;
  path: string;
  width: number;
  height: number;
  frame_rate: number;
  video_codec: string;
  size: number;
  duration: number;
  bit_rate: number;
  /** Empty for a file without sound, and null where it is not known. */
  audio_codec: string | null;
  wholeness: Wholeness['state'];
  in_trash: boolean;
  counts: Record<
    'tags' | 'performers' | 'groups' | 'stash_ids' | 'markers' | 'play_history' | 'o_history' | 'files' | 'fields',
    number
  >;
};

export type LoserReport = {
  scene_id: string;
  lost_on: string;
  exceptions: ProtectionCode[];
  mark_for_deletion: boolean;
  mark_parent_for_sync: boolean;
};

/** All that was decided about one group, as plain data: a plan stores it. */
export type GroupReport = {
  scene_ids: string[];
  verdict: Verdict;
  in_plan: boolean;
  /** Whether `accept` can put it there. */
  acceptable: boolean;
  keeper_id: string;
  survivor_id: string;
  decided_by: string | null;
  holds: HoldCode[];
  /** The figures behind `holds`. Plans and users' templates know them by this name. */
  doubts: Hold[];
  /** The checks that ran on every copy. */
  checked: string[];
  /** Each loser whose frames line up with the keeper's, against the keeper. */
  pairs?: FramePair[];
  /** How each loser's film differs from the keeper's, where they were compared. */
  findings?: (Finding & { scene_id: string; file_id: string })[];
  /** Why the keeper was not compared with every loser that needed it. */
  not_compared?: Failure;
  /** Empty for a scene by itself, where only a file loses. */
  losers: LoserReport[];
  /** The protections that fire, for any loser. */
  exceptions: ProtectionCode[];
  carried: Carried[];
  dropped: Dropped[];
  reclaimable_bytes: number;
  /** Present where a decision of the person's has shaped this report. */
  decided?: { is_accepted: boolean; is_undone: boolean; taken_out: string[] };
  /** The keeper's first. */
  copies: CopyReport[];
};

function copyReport({ scene, file }: Copy, evidence: Evidence): CopyReport {
  const { id, path, width, height, frame_rate, video_codec, audio_codec, size, duration, bit_rate } = file;
  return {
    scene_id: scene.id,
    file_id: id,
    title: scene.title,
    date: scene.date,
    path,
    width,
    height,
    frame_rate,
    video_codec,
    audio_codec,
    size,
    duration,
    bit_rate,
    wholeness: evidence.wholeness.get(id)?.state ?? 'unknown',
    in_trash: evidence.isInTrash(path),
    counts: {
      tags: scene.tags.length,
      performers: scene.performers.length,
      groups: scene.groups.length,
      stash_ids: scene.stash_ids.length,
      markers: scene.markers.length,
      play_history: scene.play_history.length,
      o_history: scene.o_history.length,
      files: scene.files.length,
      fields: fieldsFilled(scene),
    },
  };
}

export function holdsIn(holds: readonly Hold[]): HoldCode[] {
  return unique(holds.map(({ hold }) => hold));
}

export function groupReport(judgement: Judgement, resolution: Resolution, inPlan: boolean): GroupReport {
  const { scenes, keeper, losers, holds, evidence } = judgement;
  const copies = [keeper, ...losers];
  const videoOf = ({ scene, file }: Copy): SceneVideo => ({ sceneId: scene.id, file });
  const pairs = losers.flatMap((loser) => {
    const { alignment } = pairFacts(evidence, keeper.file, loser.file);
    return alignment ? framePair(videoOf(loser), videoOf(keeper), alignment) : [];
  });
  const factsOf = ({ file }: Copy): PairFacts => pairFacts(evidence, keeper.file, file);
  const findings = losers.flatMap((loser) =>
    (factsOf(loser).findings ?? []).map((finding) => ({
      ...finding,
      scene_id: loser.scene.id,
      file_id: loser.file.id,
    })),
  );
  const failure = losers.map((loser) => factsOf(loser).notCompared).find(Boolean);
  return {
    scene_ids: scenes.map(({ id }) => id),
    verdict: judgement.verdict,
    in_plan: inPlan,
    acceptable: canBeMerged(judgement),
    keeper_id: keeper.scene.id,
    survivor_id: judgement.survivor.id,
    decided_by: judgement.decidedBy,
    holds: holdsIn(holds),
    doubts: holds,
    checked: checksOfGroup(
      keeper.file,
      losers.map(({ file }) => file),
      evidence,
    ),
    ...(pairs.length > 0 && { pairs }),
    ...(findings.length > 0 && { findings }),
    ...(failure && { not_compared: failure }),
    losers: losers
      .filter(({ scene }) => scene !== keeper.scene)
      .map(({ scene, lostOn, exceptions }) => ({
        scene_id: scene.id,
        lost_on: lostOn,
        exceptions,
        mark_for_deletion: exceptions.length === 0 && holds.length === 0 && scene !== judgement.survivor,
        mark_parent_for_sync: exceptions.some(isAnsweredBySync),
      })),
    exceptions: unique(losers.flatMap(({ exceptions }) => exceptions)),
    carried: resolution.carried,
    dropped: resolution.dropped,
    reclaimable_bytes: resolution.reclaimableBytes,
    copies: copies.map((copy) => copyReport(copy, evidence)),
  };
}
