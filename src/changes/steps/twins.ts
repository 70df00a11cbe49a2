import { listOperation, rowsIn } from '../../library/records.js';
import { type EntityRecord, isBlank, relatedIds } from '../../library/values.js';
import { isPlaceholder } from '../build.js';
import { type Item, type StepOf, stepsOf, subjectOf } from '../plan.js';
import { differingFields, type Reader } from '../reader.js';

const MARKER_IDENTITY = ['title', 'seconds', 'end_seconds', 'primary_tag', 'tags'];
const NAMED_TYPES = ['tag', 'performer', 'studio', 'group'];

async function twinsOfMarker(reader: Reader, step: StepOf<'create'>): Promise<EntityRecord[]> {
  const wanted = subjectOf(step).after ?? {};
  const sceneId = String(wanted.scene);
  const scene = isPlaceholder(sceneId) ? null : await reader.read('scene', sceneId, ['markers']);
  const markers = await Promise.all(relatedIds(scene?.markers).map((id) => reader.read('marker', id, MARKER_IDENTITY)));
  const identity = Object.fromEntries(MARKER_IDENTITY.map((name) => [name, wanted[name] ?? null]));
  return markers.flatMap((marker) =>
    marker && differingFields('marker', marker, identity).length === 0 ? marker : [],
  );
}

async function namesakes(reader: Reader, step: StepOf<'create'>): Promise<EntityRecord[]> {
  const { type, after } = subjectOf(step);
  const fields = type === 'performer' ? ['name', 'disambiguation'] : ['name'];
  const criteria = { name: { value: String(after?.name), modifier: 'EQUALS' } };
  const answer = await reader.ask(listOperation(type, { criteria, paging: { per_page: -1 } }, 'id'));
  const folded = (value: unknown): string =>
    String(value ?? '')
      .trim()
      .toLowerCase();
  // To Stash, % and _ in a name are wildcards.
  const found = await Promise.all(rowsIn(type, answer).map(({ id }) => reader.read(type, String(id), fields)));
  return found.flatMap((record) =>
    record && fields.every((name) => folded(record[name]) === folded(after?.[name])) ? record : [],
  );
}

/** The entity that a step is to create, if Stash has it by now. */
export async function findTwin(reader: Reader, step: StepOf<'create'>): Promise<EntityRecord | undefined> {
  const { type } = subjectOf(step);
  if (step.beside_twins) return undefined;
  if (type === 'marker') return (await twinsOfMarker(reader, step))[0];
  return NAMED_TYPES.includes(type) ? (await namesakes(reader, step))[0] : undefined;
}

/** Whether the step wants no more than something of that name, so that a twin will do. */
export function wantsNameAlone(step: StepOf<'create'>): boolean {
  return Object.entries(subjectOf(step).after ?? {}).every(([name, value]) => name === 'name' || isBlank(value));
}

/** Stash refuses to double anything else. */
export function canBeDoubled(step: StepOf<'create'>): boolean {
  return ['group', 'marker'].includes(subjectOf(step).type);
}

/** For a caller who asks outright for new entities: a twin that is there already is no reason to stop. */
export async function allowPresentTwins(reader: Reader, items: readonly Item[]): Promise<void> {
  const steps = stepsOf(items)
    .filter((step) => step.kind === 'create')
    .filter(canBeDoubled);
  const twins = await Promise.all(steps.map((step) => findTwin(reader, step)));
  for (const [index, step] of steps.entries()) if (twins[index]) step.beside_twins = true;
}
