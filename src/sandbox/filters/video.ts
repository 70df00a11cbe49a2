import { type Row, related } from '../model/row.js';
import type { Input } from '../model/state.js';
import { like } from '../model/text.js';
import { list } from '../mutations/values.js';
import { applyCriteria, type Criteria, type Criterion } from './query.js';
import { type Comparison, type FileColumn, flag, int, joined, matchText, reader, resolution, text } from './values.js';

export const anyFile: FileColumn = (read) => joined('files', read);

const thisVideo: FileColumn =
  (read) =>
  () =>
  ({ row }): unknown =>
    row.__typename === 'VideoFile' ? reader(read)(row) : null;

/** EXCLUDES compares whole language codes, and asks all the files of a scene. */
const captions = (file: FileColumn): Criterion => ({
  type: 'StringCriterionInput',
  apply(query, given: Comparison<string>): void {
    if (given.modifier === 'EXCLUDES') {
      const has = (each: Row): boolean => list<string>(each.captions).some(like(given.value));
      query.where.push(({ row }) => ![row, ...related(row, 'files')].some(has));
      return;
    }
    const [languages, test] = [file('captions')(query), matchText(given)];
    query.join('captions', (tuple) => list(languages(tuple)));
    query.where.push((tuple) => test(tuple.captions));
  },
});

export const orientation = (file: FileColumn): Criterion => ({
  type: 'OrientationCriterionInput',
  apply(query, { value }: Input): void {
    const shape = file(
      ({ width, height }) => ['PORTRAIT', 'SQUARE', 'LANDSCAPE'][Math.sign(Number(width) - Number(height)) + 1],
    )(query);
    if (list(value).length > 0)
      query.where.push((tuple) => (shape(tuple) ? list(value).includes(String(shape(tuple))) : null));
  },
});

/** The criteria on a video file, which scenes have too. */
export const videoCriteria = (file: FileColumn): Criteria => ({
  video_codec: text(file('video_codec')),
  audio_codec: text(file('audio_codec')),
  duration: int(file((row) => Math.trunc(Number(row.duration)))),
  framerate: int(file((row) => Math.round(Number(row.frame_rate)))),
  bitrate: int(file('bit_rate')),
  interactive: flag(file('interactive')),
  resolution: resolution(file),
  orientation: orientation(file),
  captions: captions(file),
});

export const VIDEO_FILE_CRITERIA = videoCriteria(thisVideo);

export const VIDEO_FILE_FILTER: Criterion = {
  type: 'VideoFileFilterInput',
  apply: (query, given: Input): void => applyCriteria(query, VIDEO_FILE_CRITERIA, given),
};
