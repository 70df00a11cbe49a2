import { formatBytes, formatDuration } from '../../common/text.js';
import type { CopyReport } from '../../features/duplicates/index.js';
import { type Entry, filesOf, shortDigest, termsOf } from '../groups/entry.js';
import { comparePaths } from './paths.js';
import { timelineOf } from './timeline.js';

const SHAPES = ['16:9', '4:3', '3:2', '1:1', '2:1', '32:9', '9:16', '3:4'];

const WHOLENESS: Record<string, string> = {
  whole: 'whole',
  unknown: 'unknown',
  cut_off: 'cut off',
  zero_filled: 'holds zeros',
};
/** The row that shows why a hold was raised. */
const ROW_OF_HOLD: Record<string, string> = {
  audio_lost: 'sound',
  shape_gap: 'shape',
  quality_gap: 'bit_rate',
  duration_gap: 'duration',
  partial_copy: 'duration',
  upscaled: 'resolution',
  broken_file: 'broken_file',
  in_trash: 'in_trash',
};

function shapeOf({ width, height }: CopyReport): string {
  if (!width || !height) return 'unknown';
  const isNear = (shape: string): boolean => {
    const [across = 1, down = 1] = shape.split(':').map(Number);
    return Math.abs(width / height / (across / down) - 1) < 0.01;
  };
  return SHAPES.find(isNear) ?? `${(width / height).toFixed(2)}:1`;
}

function bitRateOf({ bit_rate }: CopyReport): string {
  if (!bit_rate) return 'unknown';
  return bit_rate < 1e6 ? `${Math.ceil(bit_rate / 1e3)} kbit/s` : `${(bit_rate / 1e6).toFixed(1)} Mbit/s`;
}

type Facts = Record<string, (copy: CopyReport) => string | number | null>;

/** Named after the keeper rule that reads them, where one does. web/parts/card.njk has the labels. */
const FILE_FACTS: Facts = {
  resolution: ({ width, height }) => `${width}×${height}`,
  shape: shapeOf,
  framerate: ({ frame_rate }) => (frame_rate > 0 ? `${frame_rate} fps` : 'unknown'),
  codec: ({ video_codec }) => video_codec,
  bit_rate: bitRateOf,
  sound: ({ audio_codec }) => (audio_codec === null ? 'unknown' : audio_codec || 'silent'),
  duration: ({ duration }) => formatDuration(duration),
  size: ({ size }) => formatBytes(size),
  broken_file: ({ wholeness }) => WHOLENESS[wholeness] ?? 'damaged',
};

/** These take a row only where the copies differ. */
const OTHER_FACTS: Facts = {
  in_trash: ({ in_trash }) => (in_trash ? 'yes' : 'no'),
  date: ({ date }) => date,
  groups: ({ counts }) => counts.groups,
  stash_id: ({ counts }) => counts.stash_ids,
  performers: ({ counts }) => counts.performers,
  markers: ({ counts }) => counts.markers,
  tags: ({ counts }) => counts.tags,
  plays: ({ counts }) => counts.play_history,
  o_count: ({ counts }) => counts.o_history,
  file_count: ({ counts }) => counts.files,
};

function rowsOf(facts: Facts, copies: readonly CopyReport[]): { field: string; differs: boolean }[] {
  return Object.entries(facts).map(([field, read]) => {
    const values = copies.map(read);
    return { field, values, differs: new Set(values).size > 1 };
  });
}

/** What a card shows: the files, and the terms on which it would be accepted. */
export function seenIn({ found, report }: Entry): [files: string, terms: string] {
  return [shortDigest(filesOf(found)), shortDigest([filesOf(report), termsOf(report)])];
}

/** One group, with its copies in columns that keep their order when another becomes the keeper. */
export function cardOf(entry: Entry): object {
  const { key, found, report, choice, is_decided, decision, notice, earlier, taken_out } = entry;
  const isAlone = report.scene_ids.length === 1;
  const idOf = (copy: CopyReport): string => (isAlone ? copy.file_id : copy.scene_id);
  const order = [...found.copies, ...report.copies].map(idOf);
  const copies = report.copies.toSorted((a, b) => order.indexOf(idOf(a)) - order.indexOf(idOf(b)));
  const paths = comparePaths(copies.map(({ path }) => path));
  return {
    ...report,
    ...{ key, choice, is_decided, notice, seen: seenIn(entry).join(''), keeper: report.copies[0] },
    has_decision: decision !== undefined || notice === 'changed',
    because: decision?.because,
    earlier: earlier.map(({ choice, part, keeper, taken_out: out }) => ({
      choice,
      numbers: part && copies.flatMap(({ file_id }, at) => (part.includes(file_id) ? at + 1 : [])),
      has_keeper: keeper !== undefined,
      has_taken_out: out.length > 0,
    })),
    names: isAlone ? {} : Object.fromEntries(copies.map(({ scene_id }, index) => [scene_id, `copy ${index + 1}`])),
    is_alone: isAlone,
    is_settled: isAlone && report.decided_by === 'keep' && report === found && !report.acceptable,
    copies: copies.map((copy, index) => ({
      ...copy,
      // Under this name, privacy.hide_fields knows it for a path.
      paths: paths[index],
      is_keeper: copy === report.copies[0],
      loser: report.losers.find(({ scene_id }) => scene_id === copy.scene_id),
      carried: report.carried.filter(({ scene_id }) => scene_id === copy.scene_id),
      dropped: report.dropped.filter(({ scene_id }) => scene_id === copy.scene_id),
    })),
    taken_out: found.copies.filter(({ scene_id }) => taken_out.includes(scene_id)),
    facts: [...rowsOf(FILE_FACTS, copies), ...rowsOf(OTHER_FACTS, copies).filter(({ differs }) => differs)],
    held_by: report.holds.flatMap((hold) => ROW_OF_HOLD[hold] ?? []),
    timeline: timelineOf(report, copies),
  };
}
