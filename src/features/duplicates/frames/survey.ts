import { document } from '../../../stash/document.js';
import type { Services } from '../../../toolkit/context.js';
import { SHEET } from './sheets.js';

const SOME_SCENES = document(
  'query($filter:FindFilterType $scene_filter:SceneFilterType){findScenes(filter:$filter scene_filter:$scene_filter){count scenes{id}}}',
);
const SAMPLED = 40;

type FrameSurvey = {
  sampled: number;
  with_sheet: number;
  without_cover: number;
  /** For the first search by frames, going by the sample. */
  minutes: number;
  bytes: number;
};

/** Which pictures Stash has. It keeps no record of its sheets, so a random few scenes are asked for theirs. */
export async function surveyFrames({ stash }: Services): Promise<FrameSurvey> {
  const withFiles = { file_count: { value: 0, modifier: 'GREATER_THAN' } } as const;
  const [{ count, scenes }, uncovered] = await stash.queryTogether([
    SOME_SCENES({ filter: { sort: 'random', per_page: SAMPLED }, scene_filter: withFiles }),
    SOME_SCENES({ filter: { per_page: 0 }, scene_filter: { ...withFiles, is_missing: 'cover' } }),
  ]);
  const hasSheet = ({ id }: { id: string }): Promise<boolean> =>
    stash.media(`/scene/${id}/vtt/thumbs`, {}, async ({ statusCode }) => statusCode === 200).catch(() => false);
  const with_sheet = (await Promise.all(scenes.map(hasSheet))).filter(Boolean).length;
  const sheets = (count * with_sheet) / (scenes.length || 1);
  return {
    sampled: scenes.length,
    with_sheet,
    without_cover: uncovered.count,
    minutes: Math.ceil((sheets * SHEET.seconds) / 60),
    bytes: sheets * SHEET.bytes,
  };
}
