import { z } from 'zod';
import { ENTITY_TYPES } from '../../library/entities.js';
import { idList } from '../../toolkit/arguments.js';
import { defineModifyTool } from '../../toolkit/plans/modify-tool.js';
import { EditSet } from './edits/edit-set.js';

export const deleteEntitiesTool = defineModifyTool({
  name: 'delete_entities',
  description:
    'Delete tags, performers, studios, groups, markers or hand-made galleries; undo restores them with every link. Deletes no file. For scenes use delete_scene.',
  input: z.object({ type: z.enum(ENTITY_TYPES), ids: idList(), atomic: z.boolean().optional() }),
  plan({ type, ids, atomic }, context) {
    const edits = new EditSet(context.stash, context);
    for (const id of ids) edits.delete(type, id);
    return edits.draft({ atomic });
  },
});
