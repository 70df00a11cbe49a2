import { existsSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { AppError } from '../common/errors.js';
import type { JsonObject } from '../common/json.js';
import { unique } from '../common/lists.js';
import { migratePlan } from '../migrations/plans.js';
import { capabilitiesOf } from '../stash/capabilities.js';
import { namesIn, newId, readDocument, remove, writeDocument } from '../storage/folder.js';
import { IdMap } from './id-map.js';
import { irreversibleNotes } from './irreversible.js';
import { changeFolder, changeIdOf } from './journal.js';
import type { Draft, Origin, Plan, StashIdentity } from './plan.js';
import { withSavedFilters } from './saved-filters.js';
import { sideEffectNotes } from './side-effects.js';
import type { Workspace } from './workspace.js';

const PLAN_FORMAT = 3;
const UNAPPLIED_PLANS_KEPT = 200;
const PLAN_ID = /^plan-[0-9a-f]{12}$/;

export function isPlanId(id: string): boolean {
  return PLAN_ID.test(id);
}

function planPath(stateFolder: string, id: string): string {
  return join(stateFolder, 'plans', `${id}.json`);
}

export async function savePlan(
  workspace: Workspace,
  origin: Origin,
  given: Draft & Pick<Plan, 'held_call'>,
): Promise<Plan> {
  const [draft, sideEffects] = await Promise.all([
    withSavedFilters(workspace.stashFor(), given),
    sideEffectNotes(workspace, given.items),
  ]);
  const identify = async (remote: string | undefined): Promise<StashIdentity> => {
    const stash = workspace.stashFor(remote);
    const { database, version } = await capabilitiesOf(stash);
    return {
      remote,
      url: stash.url,
      database,
      version,
      ids_known: new IdMap(workspace.stateFolder, remote).latestSerial(),
    };
  };
  const plan: Plan = {
    id: newId('plan'),
    created_at: new Date().toISOString(),
    ...origin,
    stashes: await Promise.all(unique([undefined, ...draft.items.map((item) => item.remote)]).map(identify)),
    irreversible: await irreversibleNotes(workspace, draft.items),
    ...draft,
    ...(sideEffects.length > 0 && { notes: [...sideEffects, ...(draft.notes ?? [])] }),
  };
  writeDocument(planPath(workspace.stateFolder, plan.id), PLAN_FORMAT, plan);
  dropOldPlans(workspace.stateFolder);
  return plan;
}

export function loadPlan({ stateFolder }: Workspace, given: string): Plan {
  const id = given.trim().toLowerCase();
  const path = planPath(stateFolder, id);
  const plan = PLAN_ID.test(id) ? readDocument<JsonObject>(path, PLAN_FORMAT) : undefined;
  // Its checksum has shown that we wrote it, and the migration gives it today's form.
  if (plan) return migratePlan(plan) as JsonObject & Plan;
  const libraries = dirname(stateFolder);
  if (PLAN_ID.test(id) && namesIn(libraries).some((name) => existsSync(planPath(join(libraries, name), id))))
    throw otherStash();
  throw new AppError(
    'unknown_plan',
    'There is no plan with that id.',
    'Pass the plan_id that a tool returned. Old plans are dropped: make the plan again.',
  );
}

export function otherStash(): AppError {
  return new AppError(
    'other_stash',
    'That was made for another Stash, or for another database at this address.',
    'Connect to the Stash that it was made for, or make a new plan for this one.',
  );
}

export function deletePlan(stateFolder: string, id: string): void {
  remove(planPath(stateFolder, id));
}

/** Newest first. */
export function listPlanIds(stateFolder: string): string[] {
  return namesIn(join(stateFolder, 'plans'))
    .map((name) => name.replace(/\.json$/, ''))
    .filter((id) => PLAN_ID.test(id))
    .map((id) => ({ id, time: statSync(planPath(stateFolder, id), { throwIfNoEntry: false })?.mtimeMs ?? 0 }))
    .sort((a, b) => b.time - a.time)
    .map(({ id }) => id);
}

/** A plan that has been started lives as long as its change. */
function dropOldPlans(stateFolder: string): void {
  const unapplied = listPlanIds(stateFolder).filter((id) => !existsSync(changeFolder(stateFolder, changeIdOf(id))));
  for (const id of unapplied.slice(UNAPPLIED_PLANS_KEPT)) deletePlan(stateFolder, id);
}
