// Two files that hold mostly the very same coded frames are one encode, so every frame that differs counts.
import { sum } from '../../../../common/lists.js';
import { type Both, both, type FileMeasures, otherSide, type Side, type Span } from '../measurements.js';
import type { Packet } from '../reader.js';
import { during, type Timeline } from './timeline.js';

/** Of the bytes, since any two encodes of a still picture share their empty frames. */
const LEAST_SHARE = 0.5;
/** A trim leaves ragged ends where frames are reordered. */
const RIM_SECONDS = 1;
const MOST_KEPT = 20;

/** In each file's own seconds: where it lacks frames that the other has, and where it has others in their place. */
type Departures = Record<'lost' | 'altered', Span[]>;

const bytesOf = (packets: readonly Packet[]): number => sum(packets.map(({ bytes }) => bytes));

/** A spoilt frame shows until the next key frame. */
function spansOf({ keys, picture }: Timeline, times: readonly number[]): Span[] {
  const spans: Span[] = [];
  for (const from of times) {
    if (spans.length === MOST_KEPT || from < (spans.at(-1)?.to ?? -Infinity)) continue;
    spans.push({ from, to: keys.find(({ seconds }) => seconds > from)?.seconds ?? picture.to });
  }
  return spans;
}

/** `offset` is how much later the second file shows the same frame. */
function departuresOf(files: Both<Timeline>, offset: number): Both<Departures> {
  const of = (side: Side): Departures => {
    const [own, other] = [files[side], files[otherSide(side)]];
    const wanted = other.packets
      .map((packet): Packet => ({ ...packet, seconds: packet.seconds + (side === 1 ? offset : -offset) }))
      .filter(({ seconds }) => seconds > own.picture.from + RIM_SECONDS && seconds < own.picture.to - RIM_SECONDS);
    const known = new Set(own.packets.map(({ checksum }) => checksum));
    const isKept = ({ checksum }: Packet): boolean => known.has(checksum);
    if (bytesOf(wanted.filter(isKept)) <= LEAST_SHARE * bytesOf(wanted)) return { lost: [], altered: [] };
    const isLost = ({ seconds }: Packet): boolean =>
      during(own.packets, { from: seconds - own.frameSeconds / 2, to: seconds + own.frameSeconds / 2 }).length === 0;
    const lacking = wanted.filter((packet) => !isKept(packet));
    // A container may put its own headers before every key frame.
    const haveOwnHeaders = !wanted.some((packet) => packet.isKey && isKept(packet));
    const altered = lacking.filter((packet) => !isLost(packet) && !(packet.isKey && haveOwnHeaders));
    const timesOf = (packets: readonly Packet[]): number[] => packets.map(({ seconds }) => seconds);
    return { lost: spansOf(own, timesOf(lacking.filter(isLost))), altered: spansOf(own, timesOf(altered)) };
  };
  return both(of);
}

/** Frames that are lost are damage. So are altered ones, where ffmpeg met faults in that file alone. */
export function withDepartures(
  measures: Both<FileMeasures>,
  files: Both<Timeline>,
  offset: number,
): Both<FileMeasures> {
  const departures = departuresOf(files, offset);
  return both((side) => {
    const [own, { lost, altered }] = [measures[side], departures[side]];
    const damage = [...own.damage];
    for (const span of [...lost, ...(own.hasErrors && !measures[otherSide(side)].hasErrors ? altered : [])])
      if (!damage.some(({ from, to }) => from <= span.from && span.to <= to)) damage.push(span);
    return { ...own, damage: damage.sort((a, b) => a.from - b.from), altered };
  });
}
