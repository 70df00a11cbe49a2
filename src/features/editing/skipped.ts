import { z } from 'zod';
import type { JsonObject } from '../../common/json.js';
import { groupBy } from '../../common/lists.js';
import type { ToolContext } from '../../toolkit/context.js';
import { fitting } from '../../toolkit/paging.js';

const SKIPPED_BYTES = 6000;
const MOST_SHOWN = 100;

/** Something that a plan leaves out. `code` picks its sentence in prompts/editing/skipped.njk, and the rest fills it. */
export type Skip = { code: string; scene_id?: string; row?: number } & JsonObject;

export const SKIPPED = z.object({
  skipped: z
    .array(
      z.looseObject({
        scene_id: z.string().optional(),
        id: z.string().optional(),
        row: z.int().optional(),
        code: z.string(),
        reason: z.string(),
      }),
    )
    .describe('What was left out, and why. A long list is cut, and shows some of each code'),
  total_skipped: z.int(),
  skipped_by_code: z.array(z.object({ code: z.string(), count: z.int() })),
});

export function skippedFields({ explain }: ToolContext, skips: readonly Skip[]): JsonObject {
  const kinds = [...groupBy(skips, ({ code }) => code)];
  const inTurn = kinds
    .flatMap(([, own]) => own.slice(0, MOST_SHOWN).map((skip, turn) => ({ skip, turn })))
    .sort((a, b) => a.turn - b.turn)
    .slice(0, MOST_SHOWN)
    // A scene has a field called code too, and hiding that must not hide the reason.
    .map(({ skip }) => ({ ...skip, reason: explain('editing/skipped', { ...skip, why: skip.code }) }));
  const position = ({ row, scene_id, id }: Skip): number => row ?? Number(scene_id ?? id);
  return {
    skipped: fitting(inTurn, SKIPPED_BYTES).sort((a, b) => position(a) - position(b)),
    total_skipped: skips.length,
    skipped_by_code: kinds.map(([code, { length }]) => ({ code, count: length })),
  };
}
