import { z } from 'zod';
import { EditSet } from '../../changes/edits/edit-set.js';
import { ENTITY_TYPES } from '../../library/entities.js';
import { idList } from '../arguments.js';
import { defineModifyTool } from '../planning/modify-tool.js';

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
