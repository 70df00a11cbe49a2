import type { VideoFile } from '../../../library/values.js';
import {
  type Alignment,
  isEdited,
  LEVEL_SECONDS,
  offsetOf,
  reversed,
  type Segment,
  secondsCovered,
  speedOf,
} from '../copies/alignment.js';
import { type Evidence, pairFacts } from '../copies/evidence.js';
import { areByteCopies } from '../copies/fingerprints.js';
import { bitsApart, DEFAULT_LIMITS, SURE_SECONDS } from '../copies/same-content.js';
import {
  bothFiles,
  type Finding,
  factsOn,
  type HoldFigures,
  isLinkedByRecord,
  type Pairing,
  weakMatch,
} from './hold-checks.js';
import { type Copy, highest, type KeeperRule } from './rules.js';

// The checks of the table in holds.ts that rest on pictures.

/** Below this share of the smaller file's fine detail, the larger is taken for an upscale. */
const CLEARLY_LESS_DETAIL = 0.7;
const USUAL_RATES = [23.976, 24, 25, 29.97, 30, 48, 50, 59.94, 60];

/** People keep clips and compilations on purpose, so frames alone never make a group safe. */
function isLinkedByFramesAlone({ keeper, loser, options }: Pairing): boolean {
  const { match = [], distance = DEFAULT_LIMITS.distance, duration_diff = DEFAULT_LIMITS.duration_diff } = options;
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
export function weakOrByFrames(pairing: Pairing): Finding {
  const [kept, lost] = [pairing.keeper.file, pairing.loser.file];
  const isByFrames = isLinkedByFramesAlone(pairing);
  const finding = isByFrames ? { bits: bitsApart(kept, lost) } : weakMatch(pairing);
  const alignment = finding && factsOn(pairing).alignment;
  const showsSame = alignment !== undefined || (isByFrames && areByteCopies(kept, lost));
  return showsSame ? { ...finding, by_frames: true, mirrored: alignment?.mirrored ?? false } : finding;
}

export function framesDiffer(pairing: Pairing): Finding {
  const { sheetsDiffer, findings, alignment } = factsOn(pairing);
  if (!sheetsDiffer && !findings?.some(({ kind }) => kind === 'unlike')) return undefined;
  return alignment && (alignment.mirrored || alignment.turned !== 0) ? { by_frames: true } : {};
}

export function upscaled(pairing: Pairing): Finding {
  const { detailRatio = 1 } = factsOn(pairing);
  return detailRatio < CLEARLY_LESS_DETAIL
    ? { ...bothFiles(pairing, 'width', 'height'), detail: Math.round(detailRatio * 100) / 100 }
    : undefined;
}

/** A film that keeps all its frames at another speed ends up with an odd frame rate. */
function isRetimed(copy: VideoFile, film: VideoFile, [segment]: readonly Segment[]): boolean {
  const isUsual = ({ frame_rate }: VideoFile): boolean =>
    USUAL_RATES.some((rate) => Math.abs(rate - frame_rate) < 0.02);
  const speed = segment ? speedOf(segment) : 1;
  const keepsFrames = Math.abs(speed - 1) > 0.02 && Math.abs(copy.frame_rate / film.frame_rate - speed) < 0.005;
  return keepsFrames && isUsual(film) && !isUsual(copy);
}

/** The file that the other was made from, where the frame rates or the pictures show it. */
function originalOf(own: VideoFile, other: VideoFile, alignment: Alignment): VideoFile | undefined {
  if (isRetimed(own, other, alignment.segments)) return other;
  if (isRetimed(other, own, reversed(alignment).segments)) return own;
  return alignment.original && { own, other }[alignment.original];
}

function editOf({ keeper, loser }: Pairing, alignment: Alignment, isConfirmed = false): HoldFigures['edit'] {
  const { segments, turned, original } = alignment;
  const speed = segments[0] ? Math.round(speedOf(segments[0]) * 100) / 100 : 1;
  // A sign in the sheets alone is enough to propose a keeper, but may be chance.
  const film = originalOf(loser.file, keeper.file, { ...alignment, original: isConfirmed ? original : undefined });
  return { stretches: segments.length, speed, is_turned: turned !== 0, is_of_keeper: film && film === keeper.file };
}

export function partialCopy(pairing: Pairing): Finding {
  const { alignment, isPartial, isConfirmed } = factsOn(pairing);
  if (!alignment || !(isPartial || isEdited(alignment))) return undefined;
  const seconds = Math.round(offsetOf(alignment) * 100) / 100;
  const edit = isEdited(alignment) && editOf(pairing, alignment, isConfirmed);
  const lacking = Math.round(pairing.loser.file.duration - secondsCovered(alignment.segments));
  return {
    ...bothFiles(pairing, 'duration'),
    seconds,
    ...(edit && { edit }),
    ...(lacking > SURE_SECONDS && { lacking }),
  };
}

/** Where nothing shows which came first, it is taken to be the longer, or else the wide one. */
function isMadeFrom(copy: VideoFile, film: VideoFile, evidence: Evidence): boolean {
  const { alignment } = pairFacts(evidence, film, copy);
  if (!alignment) return false;
  const original = originalOf(copy, film, alignment);
  if (original) return original === film;
  const slack = alignment.segments.length > 1 ? LEVEL_SECONDS : SURE_SECONDS;
  if (Math.abs(film.duration - copy.duration) > slack) return film.duration > copy.duration;
  return alignment.turned % 180 !== 0 && copy.height > copy.width && film.width > film.height;
}

/** A copy that was trimmed or edited loses to the film that it came from. Where guesses run in a circle, most votes win. */
export function wholeFilmRule(copies: readonly Copy[], evidence: Evidence): KeeperRule {
  return highest(
    'partial_copy',
    ({ file }) => -copies.filter((other) => isMadeFrom(file, other.file, evidence)).length,
  );
}
