import { BELOW, type EntityKind } from '../model/entities.js';
import { family, one, type Row, related, through } from '../model/row.js';
import type { Input, State } from '../model/state.js';
import { like } from '../model/text.js';
import { list } from './values.js';

/** Throws when a write breaks one of Stash's rules. The row already has its new plain fields. */
type Rule = (state: State, row: Row, input: Input) => void;

export const RULES: Partial<Record<EntityKind, { beforeLinks?: Rule; afterLinks?: Rule }>> = {
  tag: { beforeLinks: checkTag, afterLinks: (_, row) => checkNoLoop(row) },
  studio: { beforeLinks: checkNames, afterLinks: (_, row) => checkNoLoop(row) },
  group: { beforeLinks: (_, row) => checkNamed(row), afterLinks: (_, row) => checkNoLoop(row) },
  performer: { beforeLinks: checkPerformer },
  gallery: { beforeLinks: checkGallery },
  image: { beforeLinks: checkImage },
  marker: { afterLinks: checkMarker },
  chapter: { afterLinks: checkChapter },
};

function checkNamed(row: Row): void {
  if (!row.name) throw new Error(`${row.kind} name must not be blank`);
}

/** Names and aliases share one name space, and are compared with LIKE. */
function checkNames({ db }: State, row: Row, input: Input): void {
  checkNamed(row);
  const names = [
    ...('name' in input ? [String(row.name)] : []),
    ...('aliases' in input ? list<string>(row.aliases) : []),
  ];
  const others = names.length > 0 ? db.all(row.kind).filter((other) => other !== row) : [];
  for (const name of names) {
    if (!name && row.kind === 'studio') throw new Error('studio alias must not be an empty string');
    const same = like(name);
    if (others.some((other) => same(String(other.name))))
      throw new Error(`${row.kind} with name '${name}' already exists`);
    const holder = others.find((other) => list<string>(other.aliases).some(same));
    if (holder) throw new Error(`name '${name}' is used as alias for '${holder.name}'`);
  }
}

/** Stash judges new parents and children by the old hierarchy, so one update cannot turn an edge round. */
function checkTag(state: State, tag: Row, input: Input): void {
  checkNames(state, tag, input);
  for (const [field, step] of [
    ['parent_ids', 'children'],
    ['child_ids', 'parents'],
  ] as const) {
    const clash = family(tag, -1, step).find(({ id }) => list<string>(input[field]).includes(String(id)));
    if (clash) throw new Error(`cannot apply tag "${clash.name}" to "${tag.name}": it is already among its ${step}`);
  }
}

export function checkNoLoop(row: Row): void {
  if (through(family(row, -1), BELOW[row.kind] ?? '').includes(row)) {
    throw new Error(`${row.kind} cannot be an ancestor of itself`);
  }
}

function checkPerformer({ db }: State, performer: Row, input: Input): void {
  checkNamed(performer);
  const { name = '', disambiguation, birthdate, death_date } = performer;
  if ('name' in input || 'disambiguation' in input) {
    const [sameName, sameNote] = [like(name), like(String(disambiguation ?? ''))];
    const same = (other: Row): boolean => sameName(String(other.name)) && sameNote(String(other.disambiguation ?? ''));
    if (db.all('performer').some((other) => other !== performer && same(other))) {
      const note = disambiguation ? ` and disambiguation '${disambiguation}'` : '';
      throw new Error(`performer with name '${name}'${note} already exists`);
    }
  }
  if ('name' in input || 'alias_list' in input) {
    const names = [name, ...list<string>(performer.alias_list)];
    const lower = names.map((each) => each.toLowerCase());
    const repeated = names.find((each, index) => lower.indexOf(each.toLowerCase()) !== index);
    if (repeated !== undefined) throw new Error(`performer contains duplicate alias '${repeated}'`);
  }
  if (birthdate && death_date && new Date(String(birthdate)) > new Date(String(death_date))) {
    throw new Error(`death date ${death_date} should be after birthdate ${birthdate}`);
  }
}

/** Stash itself decides what a zip or folder gallery holds. */
const isScanned = (gallery: Row): boolean => Boolean(one(gallery, 'files') ?? one(gallery, 'folder'));

export function checkContentsMayChange(gallery: Row): void {
  if (isScanned(gallery)) throw new Error(`cannot change contents of zip or folder gallery ${gallery.id}`);
}

function checkGallery(_: State, gallery: Row): void {
  if (!gallery.title && !isScanned(gallery)) throw new Error('title must not be empty for user-created galleries');
}

function checkImage({ db }: State, image: Row, input: Input): void {
  if (!('gallery_ids' in input)) return;
  const before = related(image, 'galleries');
  const after = list(input.gallery_ids).map((id) => db.get('gallery', id));
  for (const gallery of [...before, ...after]) {
    if (before.includes(gallery) !== after.includes(gallery)) checkContentsMayChange(gallery);
  }
}

function checkMarker({ db }: State, marker: Row, input: Input): void {
  const primary = one(marker, 'primary_tag');
  if (!primary || !one(marker, 'scene') || marker.seconds === null) {
    throw new Error('a marker needs a scene, a time and a primary tag');
  }
  if (typeof marker.end_seconds === 'number' && marker.end_seconds < Number(marker.seconds)) {
    throw new Error(`end_seconds (${marker.end_seconds}) must be greater than or equal to seconds (${marker.seconds})`);
  }
  if ('tag_ids' in input) db.unlink(marker, 'tags', primary);
}

function checkChapter({ db }: State, chapter: Row, input: Input): void {
  // The one title that Stash does not trim.
  if (input.title && !input.id) db.set(chapter, 'title', input.title);
  const index = Number(chapter.image_index);
  if (index < 1 || index > through([chapter], 'gallery', 'images').length) {
    throw new Error('Image # must be greater than zero and in range of the gallery images');
  }
}
