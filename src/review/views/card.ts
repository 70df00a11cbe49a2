import { baseName, formatBytes, formatDuration } from '../../common/text.js';
import type { CopyReport, GroupReport } from '../../features/duplicates/index.js';
import { digestOf, type Entry } from '../decisions.js';

/** By the keeper rule that reads it, where one does. web/parts/card.njk has the labels. */
const FACTS: Record<string, (copy: CopyReport) => string | number | null> = {
  resolution: ({ width, height }) => `${width}×${height}`,
  framerate: ({ frame_rate }) => `${frame_rate} fps`,
  codec: ({ video_codec }) => video_codec,
  duration: ({ duration }) => formatDuration(duration),
  size: ({ size }) => formatBytes(size),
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
/** The others take a row only where the copies differ. */
const ALWAYS = ['resolution', 'codec', 'duration', 'size'];

export function titleOf({ copies }: GroupReport): string {
  return copies.find(({ title }) => title)?.title ?? baseName(copies[0]?.path ?? '');
}

/** One group, with its copies in columns that keep their order when another becomes the keeper. */
export function cardOf({ key, found, report, choice, notice }: Entry): object {
  const place = ({ scene_id }: CopyReport): number => found.copies.findIndex((copy) => copy.scene_id === scene_id);
  const copies = report.copies.toSorted((a, b) => place(a) - place(b));
  const facts = Object.entries(FACTS).map(([name, read]) => {
    const values = copies.map(read);
    return { name, values, differs: new Set(values).size > 1 };
  });
  return {
    ...report,
    ...{ key, choice, notice, seen: digestOf(report), title: titleOf(report), keeper: report.copies[0] },
    copies: copies.map((copy) => ({
      ...copy,
      is_keeper: copy === report.copies[0],
      loser: report.losers.find(({ scene_id }) => scene_id === copy.scene_id),
      carried: report.carried.filter(({ scene_id }) => scene_id === copy.scene_id),
      dropped: report.dropped.filter(({ scene_id }) => scene_id === copy.scene_id),
    })),
    facts: facts.filter(({ name, differs }) => differs || ALWAYS.includes(name)),
  };
}
