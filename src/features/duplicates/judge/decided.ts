import type { Scene } from '../../../library/scene.js';
import {
  type Decision,
  type Decisions,
  type Holder,
  holdersOf,
  isDifference,
  isKeeper,
  type Objection,
} from '../copies/decisions.js';
import { type Evidence, primaryOf } from '../copies/evidence.js';
import type { Hold } from './holds.js';
import type { Copy } from './rules.js';

// What the person has decided, as holds. Nothing but another decision of theirs overrules one.

type Decided = Pick<Evidence, 'decisions'>;

function holdFor(decision: Objection | undefined, scene_id: string, other_id: string): Hold[] {
  return decision ? [{ hold: 'decided', scene_id, other_id, decision }] : [];
}

function fileAlone({ scene, file }: Copy): Holder {
  return { id: scene.id, files: [file] };
}

/** Other rules may judge a scene by another of its files, so a decision on any of them is about the scene. */
function againstLoser(loser: Copy, keeper: Copy, { decisions }: Decided): Hold[] {
  const [goes, stays] =
    loser.scene === keeper.scene ? [fileAlone(loser), fileAlone(keeper)] : [loser.scene, keeper.scene];
  return holdFor(decisions.againstLosing(goes, stays), goes.id, stays.id);
}

/** What was said of these very copies. To give up `losers` for the keeper also joins them to each other. */
function holdsWithin(keeper: Copy, losers: readonly Copy[], evidence: Decided): Hold[] {
  const { decisions } = evidence;
  const mentioned = losers.filter(({ scene }) => decisions.mentions(scene));
  const others = mentioned.map(({ scene }) => scene).filter((scene) => scene !== keeper.scene);
  return [
    ...mentioned.flatMap((loser) => againstLoser(loser, keeper, evidence)),
    ...others.flatMap((scene, at) =>
      others
        .slice(0, at)
        .flatMap((other) =>
          other === scene ? [] : holdFor(decisions.againstJoining(scene, other), scene.id, other.id),
        ),
    ),
  ];
}

/** Against giving up `losers` for the keeper. A copy of a skipped group is left alone, whichever copy would replace it. */
export function decidedHolds(
  keeper: Copy,
  losers: readonly Copy[],
  evidence: Pick<Evidence, 'decisions' | 'decidedWith'>,
): Hold[] {
  const within = holdsWithin(keeper, losers, evidence);
  if (within.length > 0) return within;
  return losers.flatMap(({ scene }) =>
    (scene === keeper.scene ? [] : evidence.decidedWith(scene.id)).flatMap((other) => {
      const objection = evidence.decisions.againstLosingOutside(scene, other, keeper.scene);
      return isDifference(objection) ? [] : holdFor(objection, scene.id, other.id);
    }),
  );
}

/** Against giving up an image or a gallery. One that is to stay apart from any copy is left alone, whichever would replace it. */
export function objectionTo(goes: Holder, stays: Holder, decisions: Decisions): Objection | undefined {
  const others = decisions.about(goes).flatMap(holdersOf);
  return (
    decisions.againstLosing(goes, stays) ??
    others.map((other) => decisions.againstLosingOutside(goes, other, stays)).find(Boolean)
  );
}

/**
 * Against one deletion. With no keeper it joins nothing, and goes only against a wish to keep the scene. Scenes that
 * `isForKeeper` deletes together are joined through that keeper.
 */
export function decidedAgainstDeleting(
  goes: Copy,
  stays: Copy | undefined,
  evidence: Pick<Evidence, 'decisions' | 'decidedWith'>,
  isForKeeper: boolean,
): Hold[] {
  const wishes = goes.scene === stays?.scene ? [] : evidence.decidedWith(goes.scene.id);
  return [
    ...(stays ? holdsWithin(stays, [goes], evidence) : []),
    ...wishes.flatMap((other) => {
      const objection = evidence.decisions.againstLosing(goes.scene, other);
      return isDifference(objection) && !(isForKeeper && other.isJudged)
        ? []
        : holdFor(objection, goes.scene.id, other.id);
    }),
  ];
}

/** The ids of the second files over which the person has picked a scene's primary file. */
export function pickedOver(scene: Scene, { decisions }: Decided): string[] {
  const primary = fileAlone({ scene, file: primaryOf(scene) });
  const isPassedOver = (file: Copy['file']): boolean =>
    decisions.againstLosing(primary, fileAlone({ scene, file })) === 'other_keeper';
  return decisions.mentions(primary)
    ? scene.files
        .slice(1)
        .filter(isPassedOver)
        .map(({ id }) => id)
    : [];
}

/** A group as the person wants it judged. */
export interface DecidedGroup {
  scenes: readonly Scene[];
  decision?: Decision;
  /** The id of the file that is to stay. */
  keeper?: string;
  /** The ids of the scenes that are not the same as the rest. */
  taken_out: string[];
}

/** Of a scene by itself, only a second file that they have picked counts here: `pickedOver` is for a picked primary. */
export function asDecided(scenes: readonly Scene[], { decisions }: Decided): DecidedGroup {
  const [first] = scenes;
  if (first && scenes.length === 1) {
    const primary = fileAlone({ scene: first, file: primaryOf(first) });
    const picked = first.files
      .slice(1)
      .find((file) => decisions.againstLosing(fileAlone({ scene: first, file }), primary) === 'other_keeper');
    const decision = picked && decisions.on([fileAlone({ scene: first, file: picked }), primary])?.decision;
    return { scenes, decision, keeper: picked?.id, taken_out: [] };
  }
  const match = decisions.on(scenes);
  if (!match) return { scenes, taken_out: [] };
  if (match.decision.is_relayed) {
    const keeper = match.copies.find((copy) => copy?.role === 'keeper')?.file?.id;
    return { scenes, decision: match.decision, keeper, taken_out: [] };
  }
  const rest = scenes.filter((_, at) => match.copies[at]?.role !== 'taken_out');
  if (rest.length < 2) return { scenes, taken_out: [] };
  return {
    scenes: rest,
    decision: match.decision,
    keeper: match.copies.find(isKeeper)?.file?.id,
    taken_out: scenes.filter((scene) => !rest.includes(scene)).map(({ id }) => id),
  };
}
