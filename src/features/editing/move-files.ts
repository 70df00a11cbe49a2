import { z } from 'zod';
import { listIn } from '../../common/json.js';
import { relatedRecords } from '../../library/related.js';
import { fieldsOf, readShape, show } from '../../library/shape.js';
import { isBlank, type VideoFile } from '../../library/values.js';
import { capabilitiesOf } from '../../stash/capabilities.js';
import { filterArgument, idList, textUpTo } from '../../toolkit/arguments.js';
import { defineModifyTool } from '../../toolkit/plans/modify-tool.js';
import { describedFiles } from './moving/described-files.js';
import { planMoves } from './moving/plan-moves.js';
import { readMoveTemplate } from './moving/template.js';
import { readSelected } from './selection.js';
import { SKIPPED, skippedFields } from './skipped.js';

export const moveFilesTool = defineModifyTool({
  name: 'move_files',
  description:
    'Rename and sort scenes\' videos by a template, below their library folder: "{studio|Unsorted}/{year}/{title}" (| gives a fallback). Also date, performers, group, code, id, resolution, and the present {folder} and {basename}: "{folder}/{title}" renames in place. Keeps the extension, never overwrites. Undoable.',
  example: { filter: { organized: true }, template: '{studio|Unsorted}/{year}/{title}' },
  input: z.object({
    scene_ids: idList().optional().describe('The scenes, in place of filter'),
    filter: filterArgument.optional(),
    template: textUpTo(1000).describe('The new path, without its extension'),
    library: textUpTo(4096).optional().describe("Another of Stash's library folders, to move into"),
  }),
  output: SKIPPED.extend({
    matched: z.int().describe('Scenes'),
    files_to_move: z.int(),
    unchanged: z.int().describe('Files that are in their place already'),
  }),
  template: 'tools/move_files',
  async plan({ scene_ids, filter, template: text, library }, context) {
    const { stash, signal, hidden } = context;
    const template = readMoveTemplate(text, hidden);
    const shape = readShape(await capabilitiesOf(stash), 'scene', template.needs, hidden);
    const fields = [...fieldsOf(shape), 'files', 'interactive', 'captions'];
    const records = await readSelected(context, 'scene', { ids: scene_ids, filter }, fields);
    const shown = await show(records, shape, relatedRecords(stash, context));
    const withSeveral = records.filter(({ files }) => listIn(files).length > 1).map(({ id }) => id);
    const described = await describedFiles(context, filter, withSeveral);
    const scenes = records.map(({ id, files, interactive, captions }, index) => ({
      id,
      shown: shown[index] ?? {},
      // The list of fields is not a literal, so the record is untyped.
      files: files as VideoFile[],
      hasCompanions: !isBlank(interactive) || !isBlank(captions),
      described: described.get(id),
    }));
    const { items, notes, skips, ...counts } = await planMoves(
      stash,
      scenes,
      { template, library: library || undefined },
      signal,
    );
    return { items, notes, data: { matched: scenes.length, ...counts, ...skippedFields(context, skips) } };
  },
});
