// People know a film by its title and its cover. Plans and journals know it by an id.
import { IdMap } from '../../changes/id-map.js';
import { type EntityChange, filesDeletedBy, filesIn, type Item, type Step, stepsOf } from '../../changes/plan.js';
import { groupBy } from '../../common/lists.js';
import { ENTITIES, type EntityType } from '../../library/entities.js';
import { readLabels, readRecords } from '../../library/records.js';
import type { VideoFile } from '../../library/values.js';
import type { ToolContext } from '../../toolkit/context.js';

type Film = { id: string; title: string | null; files: VideoFile[] };

/** What an item is about. With neither a title nor a path, the page names its type. */
interface Subject {
  kind: EntityType | 'other';
  /** A scene that is in Stash now, and so has a cover. */
  scene_id?: string;
  title?: string;
  path?: string;
}

/** The scenes of these items. Undefined while Stash is down. */
export function readFilms(context: ToolContext, items: readonly Item[]): Promise<Map<string, Film> | undefined> {
  const ids = items.flatMap(sceneIdsReader(context));
  return readRecords(context.stash, 'scene', ids, ['title', 'files'], context.signal).catch(() => undefined);
}

function scenesIn(step: Step): string[] {
  const changed = step.entities.flatMap(({ type, id, before, after }) => {
    const scene = type === 'marker' ? (after ?? before)?.scene : type === 'scene' && id;
    return typeof scene === 'string' ? scene : [];
  });
  const keeper = 'keeper' in step && step.keeper ? [step.keeper.id] : [];
  return [...changed, ...keeper];
}

/** To delete a tag edits its scenes too, and is still about the tag. */
function otherEntityIn(item: Item): EntityChange | undefined {
  const entities = stepsOf([item]).flatMap((step) => step.entities.slice(0, 1));
  const others = entities.filter(({ type }) => type !== 'scene' && type !== 'marker');
  const changesScene = entities.some(({ type }) => type === 'scene');
  return others.find(({ after }) => after === null) ?? (changesScene ? undefined : others[0]);
}

function storedLabel({ type, before, after }: EntityChange): string | undefined {
  const { label } = ENTITIES[type];
  return [after?.[label], before?.[label]].find((each): each is string => typeof each === 'string' && each !== '');
}

/** Gives the ids that an item's scenes have now. Another Stash's ids mean nothing here. */
export function sceneIdsReader({ workspace }: ToolContext): (item: Item) => string[] {
  const ids = new IdMap(workspace.stateFolder);
  return (item) => {
    const stored =
      item.remote === undefined
        ? [...stepsOf([item]).flatMap(scenesIn), ...(item.scenes ?? [])]
        : [item.local_scene ?? ''];
    return stored.map((id) => ids.resolve('scene', id));
  };
}

function filmSubject(item: Item, present: readonly Film[]): Subject {
  const steps = stepsOf([item]);
  const stored = steps.flatMap(({ entities }) => entities).filter(({ type }) => type === 'scene');
  const files = [
    ...present.flatMap((film) => film.files),
    ...stored.flatMap(({ before, after }) => filesIn(before ?? after)),
    ...steps.flatMap(filesDeletedBy),
  ];
  return {
    kind: item.scenes || steps.some((step) => scenesIn(step).length > 0) ? 'scene' : 'other',
    scene_id: present[0]?.id,
    title: [...present.map(({ title }) => title), ...stored.map(storedLabel)].find(Boolean) ?? undefined,
    path: files[0]?.path,
  };
}

/** Names are a courtesy: while Stash is down, the page makes do with those that the items hold. */
export async function readSubjects(context: ToolContext, items: readonly Item[]): Promise<(item: Item) => Subject> {
  const sceneIdsOf = sceneIdsReader(context);
  const others = items.flatMap((item) => (item.remote === undefined && otherEntityIn(item)) || []);
  const films = await readFilms(
    context,
    items.filter((item) => !otherEntityIn(item)),
  );
  const labels = new Map<string, string>();
  for (const [type, entities] of groupBy(others, (entity) => entity.type)) {
    const read = await readLabels(
      context.stash,
      type,
      entities.map(({ id }) => id),
    ).catch(() => []);
    for (const [id, label] of read) labels.set(`${type} ${id}`, label);
  }
  return (item) => {
    const other = otherEntityIn(item);
    if (!other)
      return filmSubject(
        item,
        sceneIdsOf(item).flatMap((id) => films?.get(id) ?? []),
      );
    const { type, id } = other;
    const isHidden = context.hidden.has(type) || context.hidden.has(ENTITIES[type].label);
    return { kind: type, title: isHidden ? undefined : (storedLabel(other) ?? labels.get(`${type} ${id}`)) };
  };
}
