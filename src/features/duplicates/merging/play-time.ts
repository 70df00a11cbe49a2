import { subtract, sum } from '../../../common/lists.js';
import type { Scene } from '../../../library/scene.js';
import type { Shares } from '../memory/carried-history.js';

// Stash keeps one total for a scene. To add each second only once, however often and in whichever direction scenes
// are synced, the total is split by the scene in which it was watched.

export interface PlayTime {
  total: number;
  /** The part of the total that was not watched in the survivor. */
  received: Shares;
  /** By scene id, what each of the others adds. */
  gains: Map<string, number>;
}

const toMillis = (seconds: number): number => Math.round(seconds * 1000) / 1000;
const totalOf = (shares: Shares): number => toMillis(sum(Object.values(shares)));

/** A total that somebody has set back below what it received is all the scene's own. */
function sharesOf({ id, play_duration }: Scene, { [id]: _own, ...received }: Shares): Shares {
  const own = toMillis(play_duration - totalOf(received));
  return own < 0 ? { [id]: play_duration } : { ...received, [id]: own };
}

type Split = { scene: Scene; shares: Shares };

/** Whether some other program seems to have copied all of a scene's history into `holder`. */
function looksCopied({ scene, shares }: Split, holder: Split): boolean {
  return (
    scene.play_history.length > 0 &&
    subtract(scene.play_history, holder.scene.play_history).length === 0 &&
    scene.play_duration <= (holder.shares[holder.scene.id] ?? 0) &&
    !Object.keys(shares).some((id) => id in holder.shares)
  );
}

/** The survivor comes first. With `suspectsCopies`, equal plays are one event, and so is the time that goes with them. */
export function mergePlayTime(
  scenes: readonly Scene[],
  receivedBy: (sceneId: string) => Shares,
  suspectsCopies = false,
): PlayTime {
  const splits = scenes.map((scene): Split => ({ scene, shares: sharesOf(scene, receivedBy(scene.id)) }));
  for (const [index, split] of suspectsCopies ? splits.entries() : []) {
    const holder = splits.slice(0, index).find((earlier) => looksCopied(split, earlier));
    if (holder) holder.shares = sharesOf(holder.scene, { ...holder.shares, ...split.shares });
  }
  const all: Shares = {};
  const gains = new Map<string, number>();
  for (const [index, { scene, shares }] of splits.entries()) {
    const before = totalOf(all);
    for (const [id, seconds] of Object.entries(shares)) all[id] = Math.max(all[id] ?? 0, seconds);
    if (index > 0) gains.set(scene.id, toMillis(totalOf(all) - before));
  }
  const received = Object.entries(all).filter(([id, seconds]) => id !== scenes[0]?.id && seconds > 0);
  return { total: totalOf(all), received: Object.fromEntries(received), gains };
}
