import type { Workspace } from '../../changes/workspace.js';
import { objectsIn } from '../../common/json.js';
import { chunks } from '../../common/lists.js';
import { forEachInTurns, nextTurn } from '../../common/turns.js';
import type { Work } from '../../common/work.js';
import type { BulkOptions } from '../../library/bulk.js';
import { addedFields } from '../../library/entities.js';
import { availableFields, listOperation } from '../../library/records.js';
import { type EntityRecord, pickValues } from '../../library/values.js';
import { type Links, linkEntities, type Named, RELATED_TYPES, type RelatedType } from './matching/entities.js';
import type { Match, Matching } from './matching/rounds.js';
import { matchScenes } from './matching/scenes.js';
import { entriesOf, MARKER_FIELDS, mergedFields } from './merging/entries.js';
import type { SceneState } from './merging/merge.js';
import { type Library, onSide, openLibraries } from './reading/libraries.js';
import { readNames } from './reading/names.js';
import { readCards, readScenes, type SceneCard } from './reading/scenes.js';
import { readCardsInBulk, readScenesInBulk } from './reading/scenes-in-bulk.js';
import { sharedFields } from './reading/shared-fields.js';
import { type Both, both, bothAtOnce, SIDES } from './sides.js';
import { EntityLinks } from './state/entity-links.js';
import { wasRestored } from './state/restore-detection.js';
import { SceneBaselines } from './state/scene-baselines.js';
import { SyncLog } from './state/sync-log.js';

const PAIRS_AT_ONCE = { sync: 250, incremental_sync: 250, comparison: 4000 };
/** So many pairs take about 20 ms to compare, after which the server answers whoever is waiting. */
const PAIRS_PER_TURN = 200;

type Purpose = keyof typeof PAIRS_AT_ONCE;

export interface Remote {
  name: string;
  /** For each type, local names and what they are called there. */
  mappings?: Partial<Record<RelatedType, Record<string, string>>>;
}

/** Which scene is which and which tag is which, before any scene is read in full. */
export interface Survey {
  purpose: Purpose;
  libraries: Both<Library>;
  scenes: Matching<SceneCard>;
  links: Record<RelatedType, Links>;
  state: { log: SyncLog; baselines: SceneBaselines; links: EntityLinks };
  /** The merged fields that both versions of Stash have. */
  fields: string[];
  /** The same of a marker's added fields. */
  markerFields: string[];
}

type PairedScene = SceneState & { card: SceneCard; record: EntityRecord };
export type ScenePair = Match<PairedScene>;

async function readLibraries(
  libraries: Both<Library>,
  purpose: Purpose,
  work: Work & BulkOptions,
): Promise<Both<{ cards: SceneCard[]; names: Map<RelatedType, Named[]> }>> {
  const { signal, progress } = work;
  const count = listOperation('scene', { paging: { per_page: 0 } });
  let [done, total] = [0, 0];
  const read = async ({ stash }: Library): Promise<{ cards: SceneCard[]; names: Map<RelatedType, Named[]> }> => {
    const answer = await stash.query(count, signal);
    total += answer.count;
    const onPage = (scenes: number): void => {
      done += scenes;
      progress(done, total, 'Reading fingerprints');
    };
    const cards = await (purpose === 'comparison'
      ? readCardsInBulk(stash, work, onPage)
      : readCards(stash, purpose === 'incremental_sync', signal, onPage));
    const names = await Promise.all(
      RELATED_TYPES.map(async (type) => [type, await readNames(stash, type, signal)] as const),
    );
    return { cards, names: new Map(names) };
  };
  return bothAtOnce((side) => onSide(libraries[side].remote, read(libraries[side])));
}

function indexById<Item extends { id: string }>(items: Both<Item[]>): Promise<Both<Map<string, Item>>> {
  return bothAtOnce(async (side) => {
    const byId = new Map<string, Item>();
    await forEachInTurns(items[side], (item) => byId.set(item.id, item));
    return byId;
  });
}

export async function surveyLibraries(
  workspace: Workspace,
  remote: Remote,
  work: Work & BulkOptions,
  purpose: Purpose,
): Promise<Survey> {
  const libraries = await openLibraries(workspace, remote.name, work.signal);
  // Opened first: a base newer than the scenes that it is held against would read as removals.
  const log = new SyncLog(workspace.stateFolder, libraries);
  const state = { log, baselines: new SceneBaselines(log), links: new EntityLinks(log) };
  const read = await readLibraries(libraries, purpose, work);
  const cards = both((side) => read[side].cards);
  const related = await Promise.all(
    RELATED_TYPES.map(async (type) => {
      const names = both((side) => read[side].names.get(type) ?? []);
      return { type, names, present: await indexById(names) };
    }),
  );
  const unadvanced = state.baselines.recall(await indexById(cards));
  for (const side of SIDES) {
    const isRenumbered = related.some(({ type, present }) => state.links.isRenumbered(side, type, present[side]));
    if (isRenumbered || (await wasRestored(libraries[side], unadvanced[side], work.signal)))
      state.baselines.markRestored(side);
  }
  const links = related.map(async ({ type, names, present }) => [
    type,
    await linkEntities(type, names, state.links.recall(type, present), remote.mappings?.[type]),
  ]);
  return {
    purpose,
    libraries,
    state,
    scenes: await matchScenes(cards),
    links: Object.fromEntries(await Promise.all(links)),
    fields: await sharedFields(libraries, 'scene', mergedFields()),
    markerFields: await sharedFields(libraries, 'marker', addedFields('marker')),
  };
}

/**
 * Reads the pairs in full, a few at a time. It gives null for one that changed under the survey: a scene is gone,
 * or has a tag that was not there a moment ago.
 */
export async function* readPairs(
  { purpose, libraries, links, fields, markerFields }: Survey,
  pairs: readonly Match<SceneCard>[],
  work: Work & BulkOptions,
): AsyncGenerator<ScenePair | null> {
  const { signal, progress } = work;
  const wanted = both((side) => [
    ...availableFields(libraries[side].capabilities, 'scene', mergedFields()),
    'play_duration',
    'updated_at',
  ]);
  for (const [index, batch] of chunks(pairs, PAIRS_AT_ONCE[purpose]).entries()) {
    signal.throwIfAborted();
    progress(index * PAIRS_AT_ONCE[purpose], pairs.length, 'Comparing scenes');
    const records = await bothAtOnce((side) => {
      const ids = batch.map((pair) => pair[side].id);
      const { stash, remote } = libraries[side];
      const read =
        purpose === 'comparison'
          ? readScenesInBulk(stash, ids, wanted[side], work)
          : readScenes(stash, ids, wanted[side], signal);
      return onSide(remote, read);
    });
    for (const [position, pair] of batch.entries()) {
      if (position % PAIRS_PER_TURN === 0) await nextTurn();
      let isWhole = SIDES.every((side) => records[side][position]);
      const scenes = both((side): PairedScene => {
        const record: EntityRecord = records[side][position] ?? { id: pair[side].id };
        const markers = objectsIn(record.markers).map((marker) =>
          pickValues(marker, ['id', ...MARKER_FIELDS, ...markerFields]),
        );
        const entries = entriesOf({ ...record, markers }, fields, (type, id) => {
          const link = links[type].byId[side].get(id);
          isWhole &&= link !== undefined;
          return link?.key ?? null;
        });
        return { card: pair[side], record, entries, played: Number(record.play_duration ?? 0) };
      });
      yield isWhole ? { ...scenes, by: pair.by } : null;
    }
  }
}
