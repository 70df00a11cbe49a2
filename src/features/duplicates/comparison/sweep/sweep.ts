// Decodes both files at the chosen places, a few at a time, and measures what they show.
import { chunks } from '../../../../common/lists.js';
import { nextTurn } from '../../../../common/turns.js';
import { type Both, both, NotCompared, type Side, type Span } from '../measurements.js';
import { measurePictures } from '../picture/measure.js';
import type { Frame, Frames, Video } from '../reader.js';
import { findFraming, findShift, matchedPictures, type Seen } from './line-up.js';
import { measureLook, sketchesOf } from './looks.js';
import { choosePlaces, isLarge, type Pairing, type Place } from './places.js';
import type { Sightings } from './summary.js';
import { during, type Wish } from './timeline.js';

/** What the decoded frames of both files may take up at one time. */
const BATCH_BYTES = { small: 48e6, large: 32e6 };
const RUNS_TOGETHER = 4;
const FEW_PIXELS = 2e6;
const THUMBNAIL_BYTES = 24_000;
const LINED_UP_ON = { least: 4, most: 6 };

type Sweep = Pairing & { videos: Both<Video> };

/**
 * A moment lies late in its second, as key frames are better than their neighbours. If they are small, the first file gives two frames,
 * since the second may have dropped one, and the second gives those around them.
 */
function wishFor({ files }: Pairing, { spans, isMoment }: Place, side: Side): Wish {
  const isSecondTaken = files[0].pixels + files[1].pixels < FEW_PIXELS;
  const { from, to } = spans[side];
  if (!isMoment) return { thumbnails: spans[side] };
  const step = files[0].frameSeconds;
  const packets = during(files[0].packets, spans[0]);
  const anchor = (packets[Math.floor(0.55 * packets.length)]?.seconds ?? spans[0].from) - spans[0].from;
  const at = from + (anchor * (to - from)) / (spans[0].to - spans[0].from);
  const reach = side === 0 ? 0.5 : 1.25;
  return {
    thumbnails: spans[side],
    pictures: { from: at - reach * step, to: at + (Number(isSecondTaken) + reach) * step },
  };
}

function batchesOf(pairing: Pairing, places: readonly Place[]): Place[][] {
  const bytesOf = (place: Place, side: Side): number => {
    const [{ packets, pixels }, { thumbnails, pictures }] = [pairing.files[side], wishFor(pairing, place, side)];
    return (
      during(packets, thumbnails).length * THUMBNAIL_BYTES +
      (pictures ? during(packets, pictures).length * 1.5 * pixels : 0)
    );
  };
  const packed = (some: readonly Place[]): Place[][] => {
    const batches: Place[][] = [];
    let room = 0;
    for (const place of some) {
      const bytes = bytesOf(place, 0) + bytesOf(place, 1);
      if (bytes > room) {
        batches.push([]);
        room = BATCH_BYTES[isLarge(pairing) ? 'large' : 'small'];
      }
      batches.at(-1)?.push(place);
      room -= bytes;
    }
    return batches;
  };
  const all = packed(places);
  if (all.length === 1) return all;
  // The files are lined up on moments from all over the film. The rest is read in order, so that none is decoded twice.
  const first = all[0]?.slice(0, LINED_UP_ON.least) ?? [];
  return [first, ...packed(places.slice(first.length).sort((x, y) => x.spans[0].from - y.spans[0].from))];
}

async function decode(sweep: Sweep, places: readonly Place[]): Promise<Seen[]> {
  const framesOf = async (side: Side): Promise<Frames[]> => {
    const file = sweep.files[side];
    const runs = file.runsFor(places.map((place) => wishFor(sweep, place, side)));
    // Broken data can end a program, which must not cost the frames of other places.
    const together = chunks(runs, file.survey.hasErrors ? 1 : RUNS_TOGETHER);
    const settled = await sweep.videos[side].visit((reader) =>
      Promise.allSettled(together.map((some) => reader.frames(file.tracks, some))),
    );
    return settled.map((run) => {
      if (run.status === 'rejected') throw run.reason;
      // The survey has read this file without a fault, so the fault is ffmpeg's.
      if (!run.value.isClean && !file.survey.hasErrors) throw new NotCompared('decoder');
      return run.value;
    });
  };
  const decoded = [await framesOf(0), await framesOf(1)];
  const [thumbnails, pictures] = (['thumbnails', 'pictures'] as const).map((kind) =>
    decoded.map((runs) => runs.flatMap((run) => run[kind]).sort((x, y) => x.seconds - y.seconds)),
  );
  const within = (frames: Frame[][] | undefined, spans: Both<Span>): Both<Frame[]> =>
    both((side) => during(frames?.[side] ?? [], spans[side]));
  return places.map((place) => ({
    ...place,
    thumbnails: within(thumbnails, place.spans),
    pictures: within(pictures, place.spans),
  }));
}

async function measure(seen: readonly Seen[], { framing, moments, looks }: Sightings): Promise<void> {
  for (const each of seen) {
    const sketches = sketchesOf(each.thumbnails, framing);
    looks.push(measureLook(each.spans, sketches, framing));
    const [a, b] = (each.isMoment && matchedPictures(each, sketches)) || [];
    if (a && b) moments.push({ seconds: a.seconds, ...measurePictures(a.picture, b.picture, framing) });
    await nextTurn();
  }
}

/** With `mayShift`, it stops early if the files turn out to lie more than a frame from where `toOther` says. */
export async function sweepBoth(
  sweep: Sweep,
  mayShift: boolean,
): Promise<{ shift: number; sightings?: Sightings } | undefined> {
  const batches = batchesOf(sweep, choosePlaces(sweep));
  let found: { shift: number; sightings: Sightings } | undefined;
  for (const batch of batches) {
    const seen = await decode(sweep, batch);
    if (!found) {
      const framing = findFraming(seen);
      if (!framing) return undefined;
      await nextTurn();
      const looks = seen
        .slice(0, LINED_UP_ON.most)
        .map((place) => ({ place, sketches: sketchesOf(place.thumbnails, framing) }));
      const shift = findShift(looks, sweep.files[1].frameSeconds);
      if (mayShift && Math.abs(shift) > 1.01 * sweep.files[0].frameSeconds) return { shift };
      found = { shift, sightings: { framing, moments: [], looks: [] } };
    }
    await measure(seen, found.sightings);
  }
  return found?.sightings.moments.length ? found : undefined;
}
