import type { Scene } from '../../../library/scene.js';
import { dayOf } from './dates.js';

export const IGNORE_TAG = 'Ignore:Smart Resolve';
export const PROTECTION_CODES = ['o_count', 'ignore_tag', 'groups', 'performers', 'tags', 'older_date'] as const;
export type ProtectionCode = (typeof PROTECTION_CODES)[number];

interface Protection {
  /** Whether copying the loser's values to the keeper answers it. If not, a person should look. */
  syncs: boolean;
  fires(loser: Scene, keeper: Scene, ignoreTags: readonly string[]): boolean;
}

const lacking = (held: string[], by: string[]): string[] => held.filter((each) => !by.includes(each));
const groupPairs = ({ groups }: Scene): string[] => groups.map(({ id, scene_index }) => `${id}:${scene_index}`);

const PROTECTIONS: Record<ProtectionCode, Protection> = {
  o_count: { syncs: false, fires: (loser) => loser.o_history.length > 0 },
  ignore_tag: { syncs: false, fires: (loser, _keeper, ignoreTags) => ignoreTags.some((id) => loser.tags.includes(id)) },
  groups: { syncs: true, fires: (loser, keeper) => lacking(groupPairs(loser), groupPairs(keeper)).length > 0 },
  performers: { syncs: true, fires: (loser, keeper) => lacking(loser.performers, keeper.performers).length > 0 },
  tags: {
    syncs: true,
    fires: (loser, keeper) => loser.stash_ids.length === 0 && lacking(loser.tags, keeper.tags).length > 1,
  },
  older_date: {
    syncs: true,
    fires: (loser, keeper) => loser.date !== null && (keeper.date === null || dayOf(keeper.date) > dayOf(loser.date)),
  },
};

export function isAnsweredBySync(code: ProtectionCode): boolean {
  return PROTECTIONS[code].syncs;
}

/** The protections that fire for a loser. With itself for a keeper, only those that need no comparison can. */
export function exceptionsFor(
  loser: Scene,
  keeper: Scene,
  ignoreTags: readonly string[],
  disabled: readonly ProtectionCode[] = [],
): ProtectionCode[] {
  return PROTECTION_CODES.filter(
    (code) => !disabled.includes(code) && PROTECTIONS[code].fires(loser, keeper, ignoreTags),
  ).sort();
}
