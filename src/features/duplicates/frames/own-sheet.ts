import { type Footage, unlessUnreadable } from './aligning/footage.js';
import { tilesOf } from './aligning/tiles.js';
import { agreements, distance, isBlank, type Moment, shareAgreeing } from './likeness.js';
import type { Signature } from './signature.js';

const PLACES = [0.2, 0.35, 0.5, 0.65];
const REACH_SECONDS = 1;
const FRAMES_PER_SECOND = 25;

async function showsTiles(footage: Footage, signature: Signature): Promise<boolean> {
  const { frames, step } = tilesOf(signature);
  const tiles = frames.map((a, at) => ({ a, seconds: at * step })).filter(({ a }) => !isBlank(a));
  const moments: Moment[] = [];
  for (const tile of new Set(PLACES.flatMap((place) => tiles[Math.floor(place * tiles.length)] ?? []))) {
    const near = await footage.read(Math.max(tile.seconds - REACH_SECONDS, 0), 2 * REACH_SECONDS, FRAMES_PER_SECOND);
    const [b] = near.toSorted((x, y) => distance(tile.a, x) - distance(tile.a, y));
    if (b) moments.push({ ...tile, b });
  }
  return !(shareAgreeing(agreements(moments)) < 0.5);
}

/** Whether a sheet was cut from the file that Stash streams now, and not from one that it has replaced. */
export function isSheetOf(footage: Footage, signature: Signature): Promise<boolean | undefined> {
  return unlessUnreadable(showsTiles(footage, signature));
}
