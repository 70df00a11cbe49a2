// A copy at another speed most often holds the whole film. Still pictures and looped movements can hide that.
import { LEVEL_SECONDS } from '../../copies/alignment.js';
import { distance } from '../likeness.js';
import type { Hit } from './probes.js';
import { timeOn } from './tiles.js';
import type { Track, Tracker } from './tracker.js';

const MOST_ASTRAY_SECONDS = 4;
const REACH_SECONDS = 0.2;
/** Two frames of one moment may lie so much further from a tile. */
const NOISE = 0.05;

/** The track on the line from end to end, if it runs near that and each of its tiles is found there as well. */
export async function endToEnd(tracker: Tracker, track: Track): Promise<Track> {
  const { own, other } = tracker;
  const line = { offset: 0, speed: other.duration / own.duration };
  const astray = Math.max(...[0, own.duration].map((at) => Math.abs(timeOn(track.line, at) - timeOn(line, at))));
  if (track.line.speed === 1 || astray < LEVEL_SECONDS || astray > MOST_ASTRAY_SECONDS) return track;
  const hits: Hit[] = [];
  for (const { seconds, a, b } of track.hits) {
    const there = timeOn(line, seconds);
    const hit = await tracker.find(tracker.nearestTile(seconds), there - REACH_SECONDS, there + REACH_SECONDS);
    if (!hit || distance(hit.a, hit.b) > distance(a, b) + NOISE) return track;
    hits.push(hit);
  }
  return { ...track, line, hits };
}
