import { z } from 'zod';
import { loadPlan } from '../../changes/plan-store.js';
import { textsIn } from '../../common/json.js';
import { atomicArgument, createMissingArgument, MOST_IDS, typeArgument } from '../../toolkit/arguments.js';
import { defineModifyTool } from '../../toolkit/plans/modify-tool.js';
import { EditSet } from './edits/edit-set.js';

export const createEntitiesTool = defineModifyTool({
  name: 'create_entities',
  description:
    'Create entities (not images). Each item holds fields as in update_entities\' set: {name: "Sea", parents: ["Water"]}. A marker needs scene, seconds and primary_tag (any fitting tag).',
  example: { type: 'tag', items: [{ name: 'Waders', parents: ['Birds'] }] },
  input: z.object({
    type: typeArgument,
    items: z.array(z.looseObject({})).min(1).max(MOST_IDS).describe('The fields of each new entity'),
    create_missing: createMissingArgument,
    atomic: atomicArgument,
  }),
  output: z.object({
    ids: z.array(z.string().nullable()).optional().describe('In the order of items; null for one that was not made'),
  }),
  template: 'tools/create_entities',
  async plan({ type, items, atomic, create_missing }, context) {
    const edits = new EditSet(context.stash, context);
    const placeholders = items.map((values) => edits.create(type, values));
    return { ...(await edits.draft({ atomic, createMissing: create_missing })), data: {}, details: placeholders };
  },
  async afterwards(_input, { plan_id, created, rolled_back }, { workspace }) {
    const ids = new Map(rolled_back ? [] : created.map(({ was, id }) => [was, id]));
    return { ids: textsIn(loadPlan(workspace, plan_id).details).map((was) => ids.get(was) ?? null) };
  },
});
