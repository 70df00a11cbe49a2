import { existsSync } from 'node:fs';
import { IdMap } from '../../../changes/id-map.js';
import { changeFolder, changeIdOf } from '../../../changes/journal.js';
import { type EntityChange, filesIn, type Plan, type Step, stepsOf } from '../../../changes/plan.js';
import { listPlanIds, loadPlan } from '../../../changes/plan-store.js';
import { createReader, type Reader } from '../../../changes/reader.js';
import { changedFields } from '../../../changes/steps/update.js';
import type { Workspace } from '../../../changes/workspace.js';
import { hasCode } from '../../../common/errors.js';
import { objectIn, objectsIn, textsIn } from '../../../common/json.js';
import { fieldOf } from '../../../library/entities.js';
import { isBlank, sameValue } from '../../../library/values.js';
import { capabilitiesOf } from '../../../stash/capabilities.js';
import { readClockLead } from '../../../stash/clock.js';
import { document } from '../../../stash/document.js';
import type { LibraryIdentity } from './identity.js';

// A state folder that version 0.1.0 wrote does not say which library it is for. Its plans do, by what they hold.

const PLANS_READ = 20;
const STEPS_COMPARED = 40;
const ALIKE_SECONDS = 5;
const FILE = document('query($id:ID){findFile(id:$id){updated_at oshash:fingerprint(type:"oshash")}}');

/** Whether Stash bears a stored fact out. Undefined when it says nothing either way. */
type Finding = boolean | undefined;

function latestPlans(workspace: Workspace): Plan[] {
  return listPlanIds(workspace.stateFolder)
    .slice(0, PLANS_READ)
    .flatMap((id) => {
      try {
        return loadPlan(workspace, id);
      } catch (error) {
        if (hasCode(error, 'state_damaged', 'state_too_new')) return [];
        throw error;
      }
    });
}

/** A file that has changed since the plan may have been encoded again, and says nothing. */
async function compareFiles({ stash }: Reader, steps: readonly Step[], planned: number): Promise<Finding[]> {
  const files = steps.flatMap((step) => [
    ...step.entities.flatMap(({ type, before }) => (type === 'scene' ? filesIn(before) : [])),
    ...(step.kind === 'purge' ? [step.keeper.file] : []),
  ]);
  const rows = await stash.queryEach(files.map(({ id }) => FILE({ id })));
  return rows.map((row, index) => {
    if (!row.ok) return undefined;
    return row.value.oshash === files[index]?.oshash || (Date.parse(row.value.updated_at) > planned && undefined);
  });
}

/** A dismissal names two scenes that looked alike, and their files. Ids alone can agree by chance. */
async function compareDismissal(reader: Reader, step: Step): Promise<Finding> {
  const sides = step.kind === 'remember' ? objectsIn(objectIn(step.after).sides) : [];
  const lengths = sides.map(async ({ id, file_ids }) => {
    const files = objectsIn((await reader.read('scene', String(id), ['files']))?.files);
    return Number(files.find((file) => textsIn(file_ids).includes(String(file.id)))?.duration);
  });
  const [first = Number.NaN, second = Number.NaN] = await Promise.all(lengths);
  return sides.length > 0 ? Math.abs(first - second) <= ALIKE_SECONDS : undefined;
}

async function compareValues(reader: Reader, entity: EntityChange, isApplied: boolean): Promise<Finding> {
  const { type, id, before, after } = entity;
  const names = changedFields(entity);
  const current = names.length > 0 ? await reader.read(type, id, names) : null;
  if (!current) return undefined;
  const holds = (values: typeof before): boolean =>
    names.every((name) => sameValue(fieldOf(type, name), current[name], values?.[name]));
  if (isApplied && holds(after)) return true;
  // Any library has blank fields.
  return holds(before) && (names.some((name) => !isBlank(before?.[name])) || undefined);
}

function balanceOf(findings: readonly Finding[]): number {
  return findings.filter((found) => found === true).length - findings.filter((found) => found === false).length;
}

/** Whether the folder that `workspace` names was written for the library that its Stash holds now. */
export async function compareUnmarked(
  workspace: Workspace,
  { database, oldest }: LibraryIdentity,
): Promise<'same' | 'other' | 'unknown'> {
  const all = latestPlans(workspace);
  const plans = all.filter(({ stashes }) => stashes[0]?.database === database);
  const [latest] = plans.map(({ created_at }) => Date.parse(created_at)).sort((a, b) => b - a);
  if (latest === undefined) return all.length > 0 ? 'other' : 'unknown';

  const stash = workspace.stashFor();
  const begun = Math.min(...oldest.map(({ created_at }) => Date.parse(created_at)));
  if (oldest.length > 0 && begun > latest && begun > latest + (await readClockLead(stash))) return 'other';

  const reader = createReader(stash, await capabilitiesOf(stash));
  const ids = new IdMap(workspace.stateFolder);
  const steps = plans
    .flatMap((plan) =>
      stepsOf(plan.items.filter(({ remote }) => remote === undefined))
        .slice(0, STEPS_COMPARED)
        .map((step) => ({
          step: ids.since(plan.stashes[0]?.ids_known ?? 0).step(step),
          isApplied: existsSync(changeFolder(workspace.stateFolder, changeIdOf(plan.id))),
        })),
    )
    .slice(0, STEPS_COMPARED);
  const files = balanceOf(
    await compareFiles(
      reader,
      steps.map(({ step }) => step),
      latest,
    ),
  );
  if (files !== 0) return files > 0 ? 'same' : 'other';
  // Values get edited, so they can speak for a library but not against it.
  const findings = steps.flatMap(({ step, isApplied }) => [
    compareDismissal(reader, step),
    ...(step.kind === 'link' ? [] : step.entities.map((entity) => compareValues(reader, entity, isApplied))),
  ]);
  const values = balanceOf(await Promise.all(findings));
  return values > 0 ? 'same' : 'unknown';
}
