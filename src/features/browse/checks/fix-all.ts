import { byteSize, type JsonObject, textsIn } from '../../../common/json.js';
import { groupBy, unique } from '../../../common/lists.js';
import { MOST_IDS } from '../../../toolkit/arguments.js';
import type { Fix } from './check.js';
import type { Finding } from './validate.js';

/** A result holds the call twice, beside a page of findings. */
const FIX_ALL_BYTES = 7000;

type FixAll = Fix & { check: string; findings: number; left_out: number; less_sure: number };

/** Merges that share an entity become one, since an entity can be merged only once. */
function joinMerges(fixes: readonly JsonObject[]): JsonObject {
  let sets: string[][] = [];
  for (const { target_id, source_ids } of fixes) {
    const ids = [String(target_id), ...textsIn(source_ids)];
    const meeting = sets.filter((set) => set.some((id) => ids.includes(id)));
    const target = meeting.find((set) => set.includes(String(target_id)))?.slice(0, 1) ?? [];
    sets = [...sets.filter((set) => !meeting.includes(set)), unique([...target, ...ids, ...meeting.flat()])];
  }
  return { merges: sets.map(([target_id = '', ...source_ids]) => ({ source_ids, target_id })) };
}

const joinIds = (fixes: readonly JsonObject[]): JsonObject => ({
  ids: unique(fixes.flatMap(({ ids }) => textsIn(ids))),
});

/** For each tool whose calls can be made as one: the arguments that differ between them, joined. */
const JOINS: Record<string, (fixes: readonly JsonObject[]) => JsonObject> = {
  merge_entities: joinMerges,
  delete_entities: joinIds,
  update_entities: joinIds,
};

function sharedPart({ ids: _ids, source_ids: _sources, target_id: _target, ...shared }: JsonObject): JsonObject {
  return shared;
}

/** One call for the largest set of findings that have one kind of fix, as far as it fits in a result. */
export function fixAll(findings: readonly Finding[]): FixAll | undefined {
  const mendable = findings.flatMap(({ check, confidence, fix }) =>
    fix && !fix.fill_in && Object.hasOwn(JOINS, fix.tool) ? { check, confidence, ...fix } : [],
  );
  const kinds = groupBy(mendable, (each) => JSON.stringify([each.check, each.tool, sharedPart(each.arguments)]));
  const [largest = []] = [...kinds.values()].sort((a, b) => b.length - a.length);
  const [first, second] = largest;
  if (!first || !second) return undefined;
  for (let count = Math.min(largest.length, MOST_IDS); count > 0; count = Math.floor(count * 0.9)) {
    const some = largest.slice(0, count);
    const joined = JOINS[first.tool]?.(some.map((each) => each.arguments));
    if (byteSize(joined) > FIX_ALL_BYTES || textsIn(joined?.ids).length > MOST_IDS) continue;
    return {
      tool: first.tool,
      arguments: { ...sharedPart(first.arguments), ...joined },
      check: first.check,
      findings: count,
      left_out: largest.length - count,
      less_sure: some.filter(({ confidence }) => confidence === 'likely').length,
    };
  }
  return undefined;
}
