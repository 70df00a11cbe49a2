import { isBroken, type Wholeness } from '../../../library/containers/damage.js';
import type { Scene } from '../../../library/scene.js';
import type { VideoFile } from '../../../library/values.js';
import type { Objection } from '../copies/decisions.js';
import { type Evidence, type FileFault, type PairFacts, pairFacts } from '../copies/evidence.js';
import type { Failure, Finding as FilmFinding } from '../copies/findings.js';
import { areByteCopies } from '../copies/fingerprints.js';
import { isUnderAny, withoutCase } from '../copies/paths.js';
import { bitsApart, SURE_BITS, SURE_SECONDS } from '../copies/same-content.js';
import type { ResolveOptions } from './options.js';
import { namesDifferInPart } from './part-names.js';
import { type Copy, codecName, hasKnownFrameRate } from './rules.js';

// The checks behind the table in holds.ts. Each gives the figures for its sentence, or nothing.

/** One copy given up for another. */
export interface Pairing {
  keeper: Copy;
  loser: Copy;
  options: ResolveOptions;
  evidence: Evidence;
}

export type HoldFigures = {
  other_id?: string;
  decision?: Objection;
  bits?: number | null;
  seconds?: number;
  /** It is about the keeper's file. */
  is_keeper?: true;
  path?: string;
  fields?: string[];
  sidecar?: 'funscript' | 'captions' | 'shared_funscript';
  /** The facts in which the two files differ. */
  keeper?: Partial<VideoFile>;
  loser?: Partial<VideoFile>;
  wholeness?: Wholeness;
  fault?: FileFault;
  /** The frames match, though no fingerprint does. */
  by_frames?: boolean;
  mirrored?: boolean;
  /** How many stretches both files show, and how fast the loser plays them. */
  /** The seconds of the loser that the keeper does not show. */
  lacking?: number;
  /** `is_of_keeper` is left out where it is not certain which file the other was made from. */
  edit?: { stretches: number; speed: number; is_turned: boolean; is_of_keeper?: boolean };
  /** The keeper's fine detail, as a share of the loser's. */
  detail?: number;
  findings?: FilmFinding[];
  failure?: Failure;
};
export type Finding = HoldFigures | undefined;

const SHORT_CLIP_SECONDS = 150;
const WIDEST_SHAPE_RATIO = 1.05;
/** How many bytes of h264 one byte in this codec is worth. */
const CODEC_WORTH: Record<string, number> = { hevc: 1.5, vp9: 1.5, av1: 2 };
/** Below this, a video is a slide show. */
const LOWEST_FRAME_RATE = 10;

export function factsOn({ keeper, loser, evidence }: Pairing): PairFacts {
  return pairFacts(evidence, keeper.file, loser.file);
}

export function bothFiles({ keeper, loser }: Pairing, ...names: (keyof VideoFile)[]): HoldFigures {
  const facts = ({ file }: Copy): Partial<VideoFile> => Object.fromEntries(names.map((name) => [name, file[name]]));
  return { other_id: keeper.scene.id, keeper: facts(keeper), loser: facts(loser) };
}

function hasCommon(a: readonly string[], b: readonly string[]): boolean {
  return a.some((each) => b.includes(each));
}

export function isLinkedByRecord(a: Scene, b: Scene, { match = [] }: ResolveOptions): boolean {
  const stashIds = ({ stash_ids }: Scene): string[] => stash_ids.map((each) => `${each.endpoint} ${each.stash_id}`);
  return (
    a !== b &&
    ((match.includes('stash_id') && hasCommon(stashIds(a), stashIds(b))) ||
      (match.includes('url') && hasCommon(a.urls, b.urls)))
  );
}

export function weakMatch({ keeper, loser }: Pairing): Finding {
  const bits = bitsApart(keeper.file, loser.file);
  return !areByteCopies(keeper.file, loser.file) && (bits === null || bits > SURE_BITS) ? { bits } : undefined;
}

export function bytesDiffer(pairing: Pairing): Finding {
  return factsOn(pairing).bytesDiffer ? { path: pairing.loser.file.path } : undefined;
}

export function shortClip({ keeper, loser, options }: Pairing): Finding {
  const [kept, lost] = [keeper.file, loser.file];
  const bits = bitsApart(kept, lost);
  const isByPhash = !areByteCopies(kept, lost) && bits !== null && bits <= Math.max(SURE_BITS, options.distance ?? 0);
  const seconds = Math.min(kept.duration, lost.duration);
  if (!isByPhash || seconds >= SHORT_CLIP_SECONDS || isLinkedByRecord(keeper.scene, loser.scene, options))
    return undefined;
  return Math.round(kept.duration) < Math.round(lost.duration) ? { seconds, is_keeper: true } : { seconds };
}

export function durationGap({ keeper, loser }: Pairing): Finding {
  const seconds = Math.round(Math.abs(keeper.file.duration - loser.file.duration) * 1000) / 1000;
  return seconds > SURE_SECONDS ? { seconds } : undefined;
}

export function qualityGap(pairing: Pairing): Finding {
  const [kept, lost] = [pairing.keeper.file, pairing.loser.file];
  const worth = ({ size, video_codec }: VideoFile): number => size * (CODEC_WORTH[codecName(video_codec)] ?? 1);
  if (worth(kept) < worth(lost) / 4) return bothFiles(pairing, 'size', 'video_codec');
  const isSlideShow = hasKnownFrameRate(kept) && kept.frame_rate < LOWEST_FRAME_RATE;
  const mayBeSmoother = !hasKnownFrameRate(lost) || lost.frame_rate > 2 * kept.frame_rate;
  return isSlideShow && mayBeSmoother ? bothFiles(pairing, 'frame_rate') : undefined;
}

export function audioLost(pairing: Pairing): Finding {
  return pairing.loser.file.audio_codec && !pairing.keeper.file.audio_codec
    ? bothFiles(pairing, 'audio_codec')
    : undefined;
}

export function shapeGap(pairing: Pairing): Finding {
  const files = [pairing.keeper.file, pairing.loser.file];
  if (files.some(({ width, height }) => width <= 0 || height <= 0)) return undefined;
  const shapes = files.map(({ width, height }) => width / height);
  return Math.max(...shapes) / Math.min(...shapes) > WIDEST_SHAPE_RATIO
    ? bothFiles(pairing, 'width', 'height')
    : undefined;
}

export function partNames(pairing: Pairing): Finding {
  const [kept, lost] = [pairing.keeper.file, pairing.loser.file];
  return !areByteCopies(kept, lost) && namesDifferInPart(kept.path, lost.path) ? bothFiles(pairing, 'path') : undefined;
}

export function sidecarLost({ keeper, loser, evidence: { sidecars } }: Pairing): Finding {
  const [stays, goes, { path }] = [sidecars.get(keeper.file.id), sidecars.get(loser.file.id), loser.file];
  if (goes?.funscript && !stays?.funscript) return { path, sidecar: 'funscript' };
  const lacksLanguage =
    goes?.hasMoreLanguagesThan === keeper.file.id ||
    goes?.languages?.some((language) => stays?.languages?.includes(language) === false);
  return (goes?.captions && !stays?.captions) || lacksLanguage ? { path, sidecar: 'captions' } : undefined;
}

export function samePath({ keeper, loser: { file } }: Pairing): Finding {
  const isSame = keeper.file.path !== file.path && withoutCase(keeper.file.path) === withoutCase(file.path);
  return isSame ? { path: file.path } : undefined;
}

export function protectedPath({ loser: { file }, options, evidence }: Omit<Pairing, 'keeper'>): Finding {
  const folders = [...(options.protect_paths ?? []), ...evidence.protectedBy(file.id)];
  return isUnderAny(file.path, folders) ? { path: file.path } : undefined;
}

export function brokenFile({ id, path }: VideoFile, evidence: Evidence): Finding {
  const wholeness = evidence.wholeness.get(id);
  return isBroken(wholeness) ? { path, wholeness } : undefined;
}

export function inTrash({ path }: VideoFile, { isInTrash }: Evidence): Finding {
  return isInTrash(path) ? { path } : undefined;
}
