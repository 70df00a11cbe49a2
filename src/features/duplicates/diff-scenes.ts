import { z } from 'zod';
import { cursorArgument, idList } from '../../toolkit/arguments.js';
import { cursorFor, pageOf } from '../../toolkit/paging.js';
import { defineTool } from '../../toolkit/tool.js';
import { gather } from './evidence/gather.js';
import { judge } from './judge/judge.js';
import { configuredOptions } from './judge/options.js';
import { configuredRules } from './judge/rules.js';
import { requireScenes } from './matching/read-scenes.js';
import { comparableValues, type Difference, differences } from './merging/differences.js';
import { readMarkers } from './merging/markers-and-covers.js';
import { resolutionOf } from './merging/resolution.js';
import { withStudioNames } from './merging/studio-names.js';
import { explainGroup, GROUP, shortened } from './reports/explain.js';
import { groupReport } from './reports/group-report.js';

const MOST_SCENES = 10;
const DIFFERENCE_BYTES = 10_000;
const ENTRIES_PER_ROW = 12;

const FILE = z.object({
  scene_id: z.string(),
  id: z.string(),
  primary: z.boolean(),
  path: z.string(),
  ...{ width: z.number(), height: z.number(), frame_rate: z.number(), video_codec: z.string() },
  audio_codec: z.string().describe('Empty for a file without sound'),
  ...{ size: z.number(), duration: z.number(), bit_rate: z.number() },
  ...{ oshash: z.string().nullable(), md5: z.string().nullable(), phash: z.string().nullable() },
});

/** A long list goes over several rows, so that paging reaches every entry. */
function inRows(difference: Difference): Difference[] {
  if (!('added' in difference)) return [difference];
  const { added, removed } = difference;
  const length = Math.ceil(Math.max(added.length, removed.length) / ENTRIES_PER_ROW);
  return Array.from({ length }, (_, row) => {
    const range = [row * ENTRIES_PER_ROW, (row + 1) * ENTRIES_PER_ROW];
    return { ...difference, added: added.slice(...range), removed: removed.slice(...range) };
  });
}

export const diffScenesTool = defineTool({
  name: 'diff_scenes',
  category: 'analyze',
  description:
    'Compare scenes with the first one: values added, removed or changed, files, and which the rules would keep.',
  example: { scene_ids: ['1', '2'] },
  input: z.object({
    scene_ids: idList(2, MOST_SCENES).describe('The others are compared with the first'),
    cursor: cursorArgument,
  }),
  output: z.object({
    scene_ids: z.array(z.string()),
    files: z.array(FILE),
    differences: z.array(
      z.object({
        field: z.string(),
        scene_id: z.string(),
        change: z.enum(['added', 'removed', 'changed']).describe('Going from the first scene to this one'),
        ...{ before: z.unknown().optional(), after: z.unknown().optional() },
        ...{ added: z.array(z.unknown()).optional(), removed: z.array(z.unknown()).optional() },
      }),
    ),
    next_cursor: z.string().nullable(),
    ...GROUP.omit({ scene_ids: true, carried: true, dropped: true }).shape,
  }),
  template: 'tools/diff_scenes',
  async run({ scene_ids, cursor }, context) {
    const at = cursorFor('diff', cursor);
    const options = configuredOptions(context);
    const rules = configuredRules(context);
    const scenes = await requireScenes(context, scene_ids);
    const [{ evidence }, markers] = await Promise.all([
      gather(context, [scenes], 'verdict'),
      readMarkers(context, scenes),
    ]);
    const [first = {}, ...others] = await comparableValues(context, scenes, markers);
    const rows = shortened(differences(first, others).flatMap(inRows));
    const { items, next_cursor } = pageOf(rows, at, rows.length, DIFFERENCE_BYTES);

    const judgement = judge(scenes, { options, rules, evidence });
    const report = groupReport(judgement, resolutionOf(judgement, evidence, markers), false);
    const [named = report] = await withStudioNames(context, [report]);
    const { carried: _carried, dropped: _dropped, ...verdict } = explainGroup(context, named);
    const files = scenes.flatMap(({ id, files: own }) =>
      own.map((file, index) => ({ scene_id: id, primary: index === 0, ...file })),
    );
    return { ...verdict, scene_ids, files, differences: items, next_cursor };
  },
});
