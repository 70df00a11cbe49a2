import { objectsIn } from '../../../common/json.js';
import { groupBy, unique } from '../../../common/lists.js';
import { ENTITIES, ENTITY_TYPES, type EntityType } from '../../../library/entities.js';
import { aliasesOf } from '../../../library/names.js';
import { readRecords } from '../../../library/records.js';
import { type EntityRecord, relatedIds } from '../../../library/values.js';
import type { Check, Fix, Inspection, Problem } from './check.js';
import { allMarkers } from './markers.js';
import { deletion } from './missing-values.js';
import { likeness, type Similarity, similarPairs } from './similar-names.js';

const SAME_MOMENT_SECONDS = 1;
const MOST_USES_OF_A_SLIP = 5;

/** Holds only an id for each key that is seen once, as nearly all are. */
class Repeats {
  readonly #ids = new Map<string, string | string[]>();

  add(key: string, id: string): void {
    const known = this.#ids.get(key);
    if (Array.isArray(known)) known.push(id);
    else this.#ids.set(key, known === undefined ? id : [known, id]);
  }

  sets(): string[][] {
    return distinctSets([...this.#ids.values()].filter((ids) => Array.isArray(ids)));
  }
}

function distinctSets(sets: string[][]): string[][] {
  return [...new Map(sets.map((ids) => [String(ids.toSorted()), unique(ids)])).values()];
}

/** The first id is the one to keep. */
function merging(type: EntityType, ids: string[]): Problem {
  const fix = ([target_id = '', ...source_ids]: string[]): Fix =>
    type === 'scene'
      ? { tool: 'smart_resolve', arguments: { scene_ids: [target_id, ...source_ids] } }
      : { tool: 'merge_entities', arguments: { type, target_id, source_ids } };
  return { type, ids, fix };
}

/** Two people can share a name: a disambiguation says so, and so do two ids at one endpoint. */
function mayBeOne(a: EntityRecord, b: EntityRecord, byAlias: boolean): boolean {
  const [first, second] = [likeness(a.disambiguation), likeness(b.disambiguation)];
  const clash = objectsIn(a.stash_ids).some((ours) =>
    objectsIn(b.stash_ids).some(({ endpoint, stash_id }) => endpoint === ours.endpoint && stash_id !== ours.stash_id),
  );
  return !clash && (first === second || (byAlias && !(first && second)));
}

const SIMILAR: Record<Similarity, string> = {
  plural: 'Likely one tag: one name is the plural of the other.',
  word_order: 'Likely one tag: the names have the same words in another order.',
  spelling: 'Perhaps one tag: the names differ in one letter.',
};

/** Pairs of tags that may be one, each with the more used tag first. */
async function similarTags({ stash, signal }: Inspection, tags: readonly EntityRecord[]): Promise<Problem[]> {
  const isBelow = (child: EntityRecord, { id }: EntityRecord): boolean => relatedIds(child.parents).includes(id);
  const pairs = similarPairs(tags.map((tag) => ({ ...tag, name: String(tag.name) }))).filter(
    ([a, b]) => likeness(a.name) !== likeness(b.name) && mayBeOne(a, b, false) && !isBelow(a, b) && !isBelow(b, a),
  );
  const counted = await readRecords(
    stash,
    'tag',
    pairs.flatMap(([a, b]) => [a.id, b.id]),
    ['scene_count'],
    signal,
  );
  const uses = (id: string): number => counted.get(id)?.scene_count ?? 0;
  const seen = new Set<string>();
  return pairs.flatMap(([a, b, kind]): Problem[] => {
    const [kept, other] = uses(b.id) > uses(a.id) ? [b.id, a.id] : [a.id, b.id];
    // A slip is rare beside the right spelling. Two tags that are both in real use are two words.
    const areBothWords = kind === 'spelling' && uses(other) > MOST_USES_OF_A_SLIP && uses(other) > uses(kept) / 10;
    if (areBothWords || seen.size === seen.add(`${kept} ${other}`).size) return [];
    return [{ ...merging('tag', [kept, other]), confidence: 'likely', kind, message: SIMILAR[kind] }];
  });
}

function likelyDuplicates(type: EntityType): Check {
  return {
    name: `duplicate_${type}s`,
    severity: 'warning',
    description: `One ${type} entered twice, it seems: their names are alike, or one's name is another's alias.`,
    reveals: [`${type}s`],
    async *run(inspection): AsyncGenerator<Problem> {
      const fields = ['name', 'aliases', 'disambiguation', 'stash_ids', 'parents'].filter(
        (name) => name in ENTITIES[type].fields,
      );
      const all: EntityRecord[] = [];
      for await (const record of inspection.records(type, {}, fields)) all.push(record);
      const aliases = groupBy(
        all.flatMap((record) => aliasesOf(record).map((alias) => ({ alias, record }))),
        ({ alias }) => likeness(alias),
      );
      const sets: EntityRecord[][] = [];
      for (const [key, named] of groupBy(all, ({ name }) => likeness(name))) {
        const alike: EntityRecord[][] = [];
        const setFor = (record: EntityRecord, byAlias: boolean): EntityRecord[] | undefined =>
          alike.find((set) => set.every((member) => mayBeOne(member, record, byAlias)));
        for (const record of named) if (!setFor(record, false)?.push(record)) alike.push([record]);
        for (const { record } of aliases.get(key) ?? [])
          if (!named.includes(record)) setFor(record, true)?.unshift(record);
        sets.push(...alike.filter((set) => set.length > 1));
      }
      const certain = distinctSets(sets.map((set) => set.map(({ id }) => id)));
      // "Boat" and "Boats" may be one tag, but "Daniel" and "Daniels" are two people.
      if (type !== 'tag') return yield* certain.map((ids) => merging(type, ids));
      yield* certain.map((ids): Problem => ({ ...merging(type, ids), confidence: 'certain' }));
      const mergedAway = new Set(certain.flatMap((ids) => ids.slice(1)));
      yield* await similarTags(
        inspection,
        all.filter(({ id }) => !mergedAway.has(id)),
      );
    },
  };
}

async function* sharedStashIds({ records }: Inspection): AsyncGenerator<Problem> {
  const problemsOf = async (type: EntityType): Promise<Problem[]> => {
    const repeats = new Repeats();
    for await (const { id, stash_ids } of records(type, { stash_ids__null: false }, ['stash_ids'])) {
      for (const { endpoint, stash_id } of objectsIn(stash_ids)) repeats.add(`${stash_id} ${endpoint}`, id);
    }
    return repeats.sets().map((ids) => merging(type, ids));
  };
  yield* (await Promise.all(ENTITY_TYPES.filter((each) => ENTITIES[each].fields.stash_ids).map(problemsOf))).flat();
}

/** Whether deleting `other` would lose nothing that `kept` lacks. */
function covers(kept: EntityRecord, other: EntityRecord): boolean {
  const tagsOf = ({ primary_tag, tags }: EntityRecord): string[] => [primary_tag, tags].flatMap(relatedIds);
  return (
    (!other.title || likeness(other.title) === likeness(kept.title)) &&
    (other.end_seconds === null || other.end_seconds === kept.end_seconds) &&
    tagsOf(other).every((id) => tagsOf(kept).includes(id))
  );
}

async function* repeatedMarkers(inspection: Inspection): AsyncGenerator<Problem> {
  const markers = await allMarkers(inspection);
  const isRepeat = (a: EntityRecord, b: EntityRecord): boolean =>
    Math.abs(Number(a.seconds) - Number(b.seconds)) <= SAME_MOMENT_SECONDS &&
    (a.title && b.title ? likeness(a.title) === likeness(b.title) : a.primary_tag === b.primary_tag);
  for (const ofScene of groupBy(markers, ({ scene }) => scene).values()) {
    const byOriginal = groupBy(ofScene, (marker) => ofScene.find((earlier) => isRepeat(earlier, marker)));
    for (const set of byOriginal.values()) {
      if (set.length < 2) continue;
      const fullest = set.find((kept) => set.every((other) => covers(kept, other)));
      const ids = unique([fullest ?? [], set].flat()).map(({ id }) => id);
      yield { type: 'marker', ids, fix: fullest && (([, ...others]): Fix => deletion('marker', others)) };
    }
  }
}

async function* identicalImages({ records }: Inspection): AsyncGenerator<Problem> {
  const repeats = new Repeats();
  for await (const { id, files } of records('image', {}, ['files'])) {
    for (const { md5 } of objectsIn(files)) if (md5) repeats.add(String(md5), id);
  }
  const sets = repeats.sets();
  // Deleting an image cannot be undone, so the copies are only marked.
  const fix = ([, ...ids]: string[]): Fix => ({
    tool: 'update_entities',
    arguments: { type: 'image', ids, add: { tags: ['Duplicate image'] }, create_missing: true },
  });
  for (const ids of sets) if (ids.length > 1) yield { type: 'image', ids, fix };
  // Stash's scan gives one image all of its copies. Only deleting files on the disk mends that.
  yield { type: 'image', ids: sets.filter((ids) => ids.length === 1).flat() };
}

/** What is there twice. */
export const DOUBLE_CHECKS: Check[] = [
  {
    name: 'duplicate_stash_ids',
    severity: 'error',
    description: 'One stash id on several records: they are duplicates, or one is misidentified.',
    reveals: ['stash_ids'],
    run: sharedStashIds,
  },
  ...(['performer', 'tag', 'studio'] as const).map(likelyDuplicates),
  {
    name: 'duplicate_markers',
    severity: 'warning',
    description:
      'Markers of one scene, within a second, with the same title or, untitled, the same primary tag. There is a fix where one holds all that the others do.',
    reveals: ['markers'],
    run: repeatedMarkers,
  },
  {
    name: 'identical_images',
    severity: 'warning',
    description:
      'Image files with the same MD5. The fix tags the copies, for a person to delete in Stash; with no fix, each image holds its own copies.',
    run: identicalImages,
  },
];
