import { z } from 'zod';
import { item, remember } from '../../changes/build.js';
import type { Draft, Item } from '../../changes/plan.js';
import { invalidArgument } from '../../common/errors.js';
import { ENTITIES } from '../../library/entities.js';
import { readRecords, requireRecords } from '../../library/records.js';
import { type EntityRecord, relatedIds } from '../../library/values.js';
import { idList } from '../../toolkit/arguments.js';
import type { ToolContext } from '../../toolkit/context.js';
import { defineModifyTool } from '../../toolkit/plans/modify-tool.js';
import { tellsApart } from './copies/decisions.js';
import { DUPLICATE_TYPES, type DuplicateType } from './copies/picture-sets.js';
import { idsOfType, TYPE } from './judge/options.js';
import { requireSceneRecords } from './matching/read-scenes.js';
import { readDecisions } from './memory/decision-store.js';
import {
  DISMISSALS_LOGS,
  type Dismissal,
  inOrder,
  listDismissals,
  pairsAcross,
  readDismissals,
  type SceneWithFiles,
  type StoredDismissal,
  scenesOfSides,
  sidesAsHolders,
} from './memory/dismissals.js';

function withFiles({ id, files }: EntityRecord): SceneWithFiles {
  return { id, files: relatedIds(files).map((fileId) => ({ id: fileId })) };
}

function write(
  type: DuplicateType,
  ids: readonly string[],
  key: string,
  before: StoredDismissal | null,
  after: StoredDismissal | null,
): Item {
  const step = remember(DISMISSALS_LOGS[type], key, before, after);
  return {
    ...item(`${ENTITIES[type].list.key} ${ids.join(' and ')}`, step),
    ...(type === 'scene' && { scenes: [...ids] }),
  };
}

export async function planDismissal(
  context: ToolContext,
  ids: readonly string[],
  type: DuplicateType = 'scene',
): Promise<Draft> {
  if (ids.length < 2) {
    throw invalidArgument(
      `A dismissal needs two ${ENTITIES[type].list.key} or more.`,
      'Give the ids of those that are not the same.',
    );
  }
  const records = await (type === 'scene'
    ? requireSceneRecords(context, ids, ['files'])
    : requireRecords(context.stash, type, ids, ['files'], context.signal));
  const scenes = records.map(withFiles);
  const known = readDismissals(context, type);
  const stored = new Map(known.map((each) => [each.key, each.stored]));
  const dismissed = new Set(known.map(scenesOfSides(scenes)).flatMap(pairsAcross).map(String));
  const dismissed_at = new Date().toISOString();

  const pairs = scenes.flatMap((a, at) =>
    scenes.slice(at + 1).map((b) => ({ both: [a, b], ids: inOrder(a.id, b.id) })),
  );
  const items = pairs
    .filter((pair) => !dismissed.has(String(pair.ids)))
    .map((pair) => {
      const sides = pair.both.map(({ id, files }) => ({ id, file_ids: files.map((file) => file.id) }));
      const key = pair.ids.join(':');
      return write(type, pair.ids, key, stored.get(key) ?? null, { sides, dismissed_at });
    });
  return { items, data: { type, restore: false, pairs: items.length } };
}

/** Takes back the pairs among these scenes, or with one scene all of its pairs. They need not exist any more. */
async function planRestoration(context: ToolContext, ids: readonly string[], type: DuplicateType): Promise<Draft> {
  const records = await readRecords(context.stash, type, ids, ['files'], context.signal);
  const sidesNow = scenesOfSides([...records.values()].map(withFiles));
  const isMeant = (dismissal: Dismissal): boolean => {
    const named = sidesNow(dismissal).map((side) => side.some((id) => ids.includes(id)));
    return ids.length === 1 ? named.includes(true) : !named.includes(false);
  };
  const meant = readDismissals(context, type).filter(isMeant);
  const decisions = readDecisions(context.workspace.stateFolder, type);
  const count = meant.filter((each) =>
    decisions.touching(sidesAsHolders(each.sides)).some(({ decision }) => tellsApart(decision)),
  ).length;
  const items = meant.map(({ key, stored, sides }) =>
    write(
      type,
      sides.map(({ id }) => id),
      key,
      stored,
      null,
    ),
  );
  const notes = count > 0 ? [{ note: 'person_dismissed', count }] : [];
  return { items, notes, data: { type, restore: true, pairs: items.length } };
}

/** That makes 1,225 pairs. */
const MOST_SCENES = 50;
const LISTED = 200;

export const dismissDuplicatesTool = defineModifyTool({
  name: 'dismiss_duplicates',
  description:
    'Remember that no two of these are the same, so that no search or plan joins them. restore takes that back (one id: all its pairs). Without ids: list dismissals.',
  example: { scene_ids: ['1', '2'] },
  input: z.object({
    scene_ids: idList(1, MOST_SCENES).optional().describe('Scenes that are different films'),
    type: TYPE,
    ids: idList(1, MOST_SCENES).optional().describe('For images or galleries'),
    restore: z.boolean().optional().describe('Let them match again'),
  }),
  output: z.object({ type: z.enum(DUPLICATE_TYPES), restore: z.boolean(), pairs: z.int() }),
  template: 'tools/dismiss_duplicates',
  async plan({ restore, ...named }, context) {
    const ids = idsOfType(named);
    if (ids) return (restore ? planRestoration : planDismissal)(context, ids, named.type ?? 'scene');
    if (restore)
      throw invalidArgument(
        'restore needs scene_ids, or type and ids.',
        'Call with no arguments to list the dismissals.',
      );
    return listDismissals(context, { limit: LISTED });
  },
});
