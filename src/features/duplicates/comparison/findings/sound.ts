// Each audio track that is not silent needs its match in the other file, whatever the two are labelled.

import { KINDS } from '../../copies/findings.js';
import {
  type Both,
  both,
  type Comparison,
  type Difference,
  otherSide,
  SIDES,
  type Side,
  type SoundMeasures,
  type Tracks,
} from '../measurements.js';
import { isInDamage } from './length.js';

/** Of the distance between two tracks: the most that a codec causes as a rule, and in its worst five seconds. */
const SAME_RECORDING = { usual: 3.2, worst: 4 };
/** The same for their fine spectra, and for their peaks. */
const UNALTERED = { tones: { usual: 1.8, worst: 5 }, peaks: { usual: 0.8, worst: 1.6 } };
const WINDOW_SECONDS = 5;
/** Viewers notice sound that is more than about this far from the picture, whose time is known only to a frame. */
const IN_STEP_SECONDS = 0.1;
/** In dB. */
const LOUDNESS = { gain: 13, balance: 4 };
/** In Hz. Codecs at a modest bit rate drop what lies above. */
const HEARD_TREBLE = 8000;

function withinTrack(comparison: Comparison, pair: SoundMeasures): Difference[] {
  const { lag, gain, balance, worst, glitches, silences, treble, hisses, lacksBass } = pair;
  const live = both((side) => comparison.files[side].liveChannels[pair.tracks[side]] ?? 0);
  const unlike = worst.filter(
    ({ seconds, distance }) => distance > SAME_RECORDING.worst && !isInDamage(comparison, seconds, WINDOW_SECONDS),
  );
  const altered = (['tones', 'peaks'] as const).flatMap((name) => {
    const most = UNALTERED[name][pair[name].usual > UNALTERED[name].usual ? 'usual' : 'worst'];
    // Its window reaches half as far again on each side.
    const isOwn = (seconds: number): boolean =>
      !isInDamage(comparison, seconds - WINDOW_SECONDS / 2, 2 * WINDOW_SECONDS);
    return pair[name].worst.filter(({ seconds, distance }) => distance > most && isOwn(seconds));
  });
  const ofSide = (side: Side): Difference[] => {
    const isDamage = (from: number, to: number): boolean => isInDamage(comparison, from) && isInDamage(comparison, to);
    const spans = silences[side].filter(({ from, to }) => !isDamage(from, to));
    const whole = spans.filter(({ channel }) => channel === undefined);
    const hertz = treble[side];
    return [
      ...(whole.length > 0 ? whole : spans.slice(0, 1)).map(
        ({ from, to, channel }): Difference => ({
          kind: 'silent',
          side,
          seconds: from,
          until: to,
          amount: channel === undefined ? channel : channel + 1,
        }),
      ),
      ...(hertz === null
        ? []
        : [{ kind: hertz < HEARD_TREBLE ? 'muffled' : 'less_treble', side, amount: hertz } as const]),
      ...(hisses[side] ? [{ kind: 'hiss', side } as const] : []),
      ...(lacksBass[side] ? [{ kind: 'thin', side } as const] : []),
      ...(live[side] < live[otherSide(side)] && spans.length === 0
        ? [{ kind: 'channels', side, amount: live[otherSide(side)] } as const]
        : []),
    ];
  };
  return [
    ...SIDES.flatMap(ofSide),
    ...unlike
      .slice(0, 1)
      .map(({ seconds }): Difference => ({ kind: 'other_sound', seconds, until: seconds + WINDOW_SECONDS })),
    ...altered
      .slice(0, unlike.length === 0 ? 1 : 0)
      .map(({ seconds }): Difference => ({ kind: 'altered_sound', seconds })),
    ...glitches
      .filter((seconds) => unlike.length === 0 && !isInDamage(comparison, seconds))
      .slice(0, 1)
      .map((seconds): Difference => ({ kind: 'other_sound', seconds, until: seconds + 1 })),
    ...(Math.abs(lag) > IN_STEP_SECONDS + Math.min(comparison.files[0].frameSeconds, 0.25)
      ? [{ kind: 'out_of_step', side: lag > 0 ? 1 : 0, amount: Math.round(10 * Math.abs(lag)) / 10 } as const]
      : []),
    ...(Math.abs(gain) > LOUDNESS.gain || (balance > LOUDNESS.balance && live[0] === live[1])
      ? [{ kind: 'loudness' } as const]
      : []),
  ];
}

export function soundDifferences(comparison: Comparison, tracks: Both<Tracks>): Difference[] {
  const same = comparison.sound.filter(({ distance }) => distance <= SAME_RECORDING.usual);
  const heard = both((side) =>
    comparison.files[side].liveChannels.flatMap((channels, track) => (channels > 0 ? track : [])),
  );
  const unmatched = both((side) => heard[side].filter((track) => !same.some((pair) => pair.tracks[side] === track)));
  const judged = same.map((pair) => ({ pair, found: withinTrack(comparison, pair) }));
  // A file may hold one recording twice, as 5.1 and as stereo. What counts is the other's best match for each.
  const ofMatched = SIDES.flatMap((side) =>
    heard[side].flatMap((track) => {
      const against = judged
        .filter(({ pair }) => pair.tracks[side] === track)
        .map(({ found }) => found.filter((each) => each.side !== side || KINDS[each.kind][1] === 'doubt'));
      return against.sort((a, b) => a.length - b.length)[0] ?? [];
    }),
  );
  const lacking = (side: Side): Difference[] =>
    unmatched[otherSide(side)].map((track) =>
      heard[side].length === 0 && tracks[side].audio.length > 0
        ? { kind: 'silent', side }
        : { kind: 'audio_track', side, name: tracks[otherSide(side)].audio[track]?.language },
    );
  const isOtherSound = unmatched.every(({ length }) => length > 0);
  return [...new Set(ofMatched), ...(isOtherSound ? [{ kind: 'other_sound' } as const] : SIDES.flatMap(lacking))];
}
