import { objectsIn } from '../../../common/json.js';
import { groupBy, unique } from '../../../common/lists.js';
import { ENTITIES, ENTITY_TYPES, type EntityType } from '../../../library/entities.js';
import { aliasesOf } from '../../../library/names.js';
import { factsAgree, TELLING_FIELDS, tellsApart } from '../../../library/people.js';
import { readRecords } from '../../../library/records.js';
import { filterThatParts } from '../../../library/saved-filters.js';
import { type EntityRecord, relatedIds } from '../../../library/values.js';
import type { Check, Fix, Inspection, Problem } from './check.js';
import { deletion } from './missing-values.js';
import { allFilters, allMarkers } from './shared-reads.js';
import { likeness, type Similarity, similarPairs, similarPeople } from './similar-names.js';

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

/** Two people can share a name: a disambiguation says so, and so do two ids at one endpoint, or facts that disagree. */
function mayBeOne(a: EntityRecord, b: EntityRecord, byAlias: boolean): boolean {
  const [first, second] = [likeness(a.disambiguation), likeness(b.disambiguation)];
  const clash = objectsIn(a.stash_ids).some((ours) =>
    objectsIn(b.stash_ids).some(({ endpoint, stash_id }) => endpoint === ours.endpoint && stash_id !== ours.stash_id),
  );
  return !clash && !tellsApart(a, b) && (first === second || (byAlias && !(first && second)));
}

const SIMILAR: Record<Similarity, string> = {
  plural: 'one name is the plural of the other',
  word_order: 'the names have the same words in another order',
  spelling: 'the names differ in one letter',
};

/** Pairs that may be one, each with the more used first. */
async function similarOnes(
  { stash, signal }: Inspection,
  type: 'tag' | 'performer',
  records: readonly EntityRecord[],
): Promise<Problem[]> {
  const isBelow = (child: EntityRecord, { id }: EntityRecord): boolean => relatedIds(child.parents).includes(id);
  const named = records.map((record) => ({ ...record, name: String(record.name) }));
  const pairs = (type === 'tag' ? similarPairs(named) : similarPeople(named)).filter(
    ([a, b]) => likeness(a.name) !== likeness(b.name) && mayBeOne(a, b, false) && !isBelow(a, b) && !isBelow(b, a),
  );
  const counted = await readRecords(
    stash,
    type,
    pairs.flatMap(([a, b]) => [a.id, b.id]),
    ['scene_count'],
    signal,
  );
  const uses = (id: string): number => counted.get(id)?.scene_count ?? 0;
  const seen = new Set<string>();
  return pairs.flatMap(([a, b, kind]): Problem[] => {
    const [kept, other] = uses(b.id) > uses(a.id) ? [b.id, a.id] : [a.id, b.id];
    // A slip is rare beside the right spelling. Two names that are both in real use are two words.
    const areBothWords = kind === 'spelling' && uses(other) > MOST_USES_OF_A_SLIP && uses(other) > uses(kept) / 10;
    if (areBothWords || seen.size === seen.add(`${kept} ${other}`).size) return [];
    const message = `${kind === 'spelling' ? 'Perhaps' : 'Likely'} one ${type}: ${SIMILAR[kind]}.`;
    return [{ ...merging(type, [kept, other]), confidence: 'likely', kind, message }];
  });
}

const SHARED_ALIAS =
  "The first one's name is an alias of several others, so it may be any one of them, or somebody else.";

/** Fixes that share a performer may all be made, and then join everybody in them. Those that would mix people up are withheld. */
function withoutMixingPeople(problems: readonly Problem[], all: readonly EntityRecord[]): Problem[] {
  const byId = new Map(all.map((record) => [record.id, record]));
  const circles = new Map<string, string[]>();
  for (const { ids } of problems) {
    const circle = unique(ids.flatMap((id) => circles.get(id) ?? id));
    for (const id of circle) circles.set(id, circle);
  }
  const mixed = unique(circles.values()).filter((circle) => {
    const people = circle.flatMap((id) => byId.get(id) ?? []);
    return people.some((a, index) => people.slice(index + 1).some((b) => !factsAgree(a, b)));
  });
  const unsafe = new Set(mixed.flat());
  const message =
    'These may be one performer, but their facts disagree with each other, or with those of another like them.';
  return problems.map((problem) =>
    problem.ids.some((id) => unsafe.has(id)) ? { ...problem, fix: undefined, confidence: 'likely', message } : problem,
  );
}

function likelyDuplicates(type: 'performer' | 'tag' | 'studio'): Check {
  return {
    name: `duplicate_${type}s`,
    severity: 'warning',
    description: `One ${type} entered twice, it seems: their names are alike, or one's name is another's alias.`,
    reveals: [`${type}s`],
    async *run(inspection): AsyncGenerator<Problem> {
      const fields = [...TELLING_FIELDS, 'aliases', 'parents'].filter((name) => name in ENTITIES[type].fields);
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
        const holders = unique((aliases.get(key) ?? []).map(({ record }) => record)).filter(
          (each) => !named.includes(each),
        );
        // An alias that several people go by does not say which of them is meant.
        const fitting = holders.filter((record) => setFor(record, true));
        if (type !== 'performer' || fitting.length === 1)
          for (const record of fitting) setFor(record, true)?.unshift(record);
        else if (fitting.length > 1)
          yield {
            type,
            ids: [...named, ...fitting].map(({ id }) => id),
            confidence: 'likely',
            kind: 'shared_alias',
            message: SHARED_ALIAS,
          };
        sets.push(...alike.filter((set) => set.length > 1));
      }
      const certain = distinctSets(sets.map((set) => set.map(({ id }) => id)));
      const filters = await allFilters(inspection);
      // An owner who filters for one and against the other takes them for two.
      const isMergeable = ({ ids }: Problem): boolean => !filterThatParts(filters, type, ids);
      if (type === 'studio') return yield* certain.map((ids) => merging(type, ids)).filter(isMergeable);
      const mergedAway = new Set(certain.flatMap((ids) => ids.slice(1)));
      const others = all.filter(({ id }) => !mergedAway.has(id));
      const problems = [
        ...certain.map((ids): Problem => ({ ...merging(type, ids), confidence: 'certain' })),
        ...(await similarOnes(inspection, type, others)),
      ].filter(isMergeable);
      yield* type === 'performer' ? withoutMixingPeople(problems, all) : problems;
    },
  };
}

async function* sharedStashIds({ records }: Inspection): AsyncGenerator<Problem> {
  const problemsOf = async (type: EntityType): Promise<Problem[]> => {
    const [repeats, people] = [new Repeats(), [] as EntityRecord[]];
    for await (const record of records(
      type,
      { stash_ids__null: false },
      type === 'performer' ? TELLING_FIELDS : ['stash_ids'],
    )) {
      for (const { endpoint, stash_id } of objectsIn(record.stash_ids))
        repeats.add(`${stash_id} ${endpoint}`, record.id);
      if (type === 'performer') people.push(record);
    }
    const problems = repeats.sets().map((ids) => merging(type, ids));
    return type === 'performer' ? withoutMixingPeople(problems, people) : problems;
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
  const fix = ([, ...ids]: string[]): Fix => ({
    tool: 'update_entities',
    arguments: { type: 'image', ids, add: { tags: ['Duplicate image'] }, create_missing: true },
  });
  for (const ids of sets) if (ids.length > 1) yield { type: 'image', ids, fix };
  // Stash's scan gives one image all of its copies.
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
      'Image files with the same MD5. The fix only tags the copies; smart_resolve with the type image merges them. With no fix, each image holds its own copies.',
    run: identicalImages,
  },
];
