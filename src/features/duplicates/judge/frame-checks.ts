import type { VideoFile } from '../../../library/values.js';
import type { Evidence } from '../copies/evidence.js';
import { areByteCopies } from '../copies/fingerprints.js';
import { bitsApart, SURE_SECONDS } from '../copies/same-content.js';
import { isUpscale } from '../frames/detail.js';
import { DEFAULT_CRITERIA } from '../matching/types.js';
import { bothFiles, type Finding, isLinkedByRecord, type Loss, weakMatch } from './hold-checks.js';
import { type Copy, highest, type KeeperRule } from './rules.js';

// The checks of the table in holds.ts that rest on pictures.

/** People keep clips and compilations on purpose, so frames alone never make a group safe. */
function isLinkedByFramesAlone({ keeper, loser, options }: Loss): boolean {
  const { match = [], distance = DEFAULT_CRITERIA.distance, duration_diff = DEFAULT_CRITERIA.duration_diff } = options;
  const [kept, lost] = [keeper.file, loser.file];
  const bits = bitsApart(kept, lost);
  const lengthsFit = duration_diff < 0 || Math.abs(kept.duration - lost.duration) <= duration_diff;
  const isLinked =
    (match.includes('oshash') && areByteCopies(kept, lost)) ||
    (match.includes('phash') && bits !== null && bits <= distance && lengthsFit) ||
    isLinkedByRecord(keeper.scene, loser.scene, options);
  return match.includes('frames') && !isLinked && keeper.scene !== loser.scene;
}

/** A weak match of fingerprints, with what the frames say of it. */
export function weakOrByFrames(loss: Loss): Finding {
  const [kept, lost] = [loss.keeper.file, loss.loser.file];
  const isByFrames = isLinkedByFramesAlone(loss);
  const finding = isByFrames ? { bits: bitsApart(kept, lost) } : weakMatch(loss);
  const alignment = finding && loss.evidence.frames.alignment(lost, kept);
  const showsSame = alignment !== undefined || (isByFrames && areByteCopies(kept, lost));
  return showsSame ? { ...finding, by_frames: true, mirrored: alignment?.mirrored ?? false } : finding;
}

export function framesDiffer({ keeper, loser, evidence: { frames } }: Loss): Finding {
  const decoded = frames.decoded(keeper.file, loser.file);
  if (frames.sheetsDiffer(keeper.file, loser.file)) return {};
  // Damage in the spare speaks for itself.
  const isSpareDamaged = frames.soundness(loser.file)?.damagedAt !== undefined;
  return decoded?.kind === 'different' && !isSpareDamaged ? { seconds: decoded.seconds } : undefined;
}

export function upscaled(loss: Loss): Finding {
  const detail = loss.evidence.frames.detailRatio(loss.keeper.file, loss.loser.file);
  return isUpscale(detail)
    ? { ...bothFiles(loss, 'width', 'height'), detail: Math.round(detail * 100) / 100 }
    : undefined;
}

export function partialCopy(loss: Loss): Finding {
  const alignment = loss.evidence.frames.partialAlignment(loss.loser.file, loss.keeper.file);
  return alignment && { ...bothFiles(loss, 'duration'), seconds: Math.round(alignment.offset * 100) / 100 };
}

export function doesNotDecode(file: VideoFile, { frames }: Evidence): Finding {
  const seconds = frames.soundness(file)?.damagedAt;
  return seconds === undefined ? undefined : { path: file.path, seconds };
}

/** Where the keeper has no frames and the spare has. */
export function keeperDoesNotDecode({ keeper, loser, evidence }: Loss): Finding {
  const decoded = evidence.frames.decoded(keeper.file, loser.file);
  return decoded?.kind === 'broken' ? { path: keeper.file.path, seconds: decoded.seconds, is_keeper: true } : undefined;
}

/** A copy loses to any that shows the same film and more of it. */
export function wholeFilmRule(copies: readonly Copy[], { frames }: Evidence): KeeperRule {
  const isPartOf = (part: VideoFile, whole: VideoFile): boolean =>
    whole.duration - part.duration > SURE_SECONDS && frames.alignment(part, whole) !== undefined;
  return highest('partial_copy', ({ file }) => !copies.some((other) => isPartOf(file, other.file)));
}
