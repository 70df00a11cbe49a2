import { z } from 'zod';
import { atomicArgument, idList, typeOrSavedFilter } from '../../toolkit/arguments.js';
import { defineModifyTool } from '../../toolkit/plans/modify-tool.js';
import { EditSet } from './edits/edit-set.js';
import { planSavedFilters } from './edits/saved-filters.js';

export const deleteEntitiesTool = defineModifyTool({
  name: 'delete_entities',
  description:
    'Delete tags, performers, studios, groups, markers, saved filters or hand-made galleries; undo restores them with every link. Deletes no file. For scenes use delete_scene.',
  example: { type: 'tag', ids: ['8'] },
  input: z.object({
    type: typeOrSavedFilter,
    ids: idList().describe('The entities to delete'),
    atomic: atomicArgument,
  }),
  plan({ type, ids, atomic }, context) {
    if (type === 'saved_filter')
      return planSavedFilters(
        context,
        ids.map((id) => ({ id })),
        atomic,
      );
    const edits = new EditSet(context.stash, context);
    for (const id of ids) edits.delete(type, id);
    return edits.draft({ atomic });
  },
});
