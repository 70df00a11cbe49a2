import { type Json, type JsonObject, listIn } from '../common/json.js';
import type { EntityType } from '../library/entities.js';
import type { FilterContent } from '../library/filter-content.js';
import type { Values } from '../library/values.js';

/**
 * What a step does to one entity. `before` is null when it is created, `after` when it ceases to exist.
 * `before` is what the plan rests on, and may name more fields than `after` changes.
 */
export interface EntityChange {
  type: EntityType;
  id: string;
  before: Values | null;
  after: Values | null;
}

export type PlannedFile = {
  id: string;
  path: string;
  size: number;
  oshash: string | null;
  md5?: string | null;
  mod_time?: string | null;
  /** For the preview of a deletion: the path of a funscript that goes with it, and whether no other copy stays. */
  funscript?: string | null;
  last_copy?: boolean;
};

export type DeletedFile = PlannedFile & {
  /** What it is called in the trash, where that is known. */
  trash_name?: string;
  /** That of the folder which it lay in, if this machine saw it. */
  folder_inode?: string;
  phash?: string;
  was_primary?: boolean;
};

/** A deleted file, and the trash folder to look in. */
export type TrashedFile = DeletedFile & {
  trash: string;
  /** It was not deleted, and only goes back to its scene. */
  never_left?: true;
};

export type FileMove = { file_id: string; from: string; to: string };

/** In the list at `path` in a saved filter, `to` takes the place of `from`. Each is an id, or `{id, label}`. */
export type FilterEdit = {
  path: string[];
  type: EntityType;
  index: number;
  from: Json;
  to: Json;
  /** The list named `to` already, so the reverse of this edit `keeps_from`. */
  had_to?: boolean;
  keeps_from?: boolean;
  /** `from` is the old id of an entity that is made again, and does not follow it to the new one. */
  from_is_gone?: true;
};

/** The scene whose primary file must outlive a deletion. */
export type Keeper = { id: string; file: PlannedFile };

/** One file of an image, by their ids, and the bytes that it must have. */
export type ImageVersion = { image: string; file: string; md5: string };

/** The first entity is the subject. Build steps with the functions in build.ts. */
export type Step = {
  entities: EntityChange[];
} /** Further entities of an update or a link are the records that it copies values from. */ & (
  | { kind: 'update' }
  /** `before` lists the links to cut and `after` those to make; all others stay, whatever they are by then. */
  | { kind: 'link' }
  /** `beside_twins`: it is wanted though Stash has one just like it. */
  | { kind: 'create'; beside_twins?: boolean }
  /** Further entities, a scene's markers, go with the first. `merged`: its content lives on, in `into` if given. */
  | { kind: 'destroy'; merged?: true; into?: string }
  /** Further entities are the scenes that the first absorbs. */
  | { kind: 'merge' }
  /** Destroys a scene and deletes its files. */
  | { kind: 'erase'; keeper?: Keeper }
  /** Deletes one second file of the keeper. */
  | { kind: 'purge'; file: PlannedFile; keeper: Keeper }
  /** Brings files back from the trash, and gives them to its scene, if it has one. `with_scene`: the item makes that scene again. */
  | { kind: 'restore'; files: TrashedFile[]; with_scene: boolean }
  /**
   * Deletes files of an image or a gallery, its subject. Each picture in them is listed with the one that replaces it.
   * Further entities are images that are left without a file.
   */
  | { kind: 'discard'; files: PlannedFile[]; pairs: { goes: ImageVersion; stays: ImageVersion }[] }
  /** Takes the image or gallery that a scan has made at one of `paths` for its entity, and gives it that one's values. */
  | { kind: 'adopt'; paths: string[]; cover?: string }
  /** Its entities are a gallery, the image that becomes its cover, and the one that is its cover now. */
  | { kind: 'gallery_cover' }
  /** Gives a file its name back, after a deletion that stopped half-way. */
  | { kind: 'rename'; file: PlannedFile }
  /** Moves files whose old and new paths depend on each other, or just one. Its entities are their scenes, unchanged. */
  | { kind: 'move'; moves: FileMove[] }
  /** Puts one entity in the place of another in a saved filter. */
  | { kind: 'saved_filter'; filter_id: string; name: string; edits: FilterEdit[] }
  /** Creates, changes or deletes a whole saved filter. Null stands for none. `was`: the id that it had before a deletion. */
  | { kind: 'put_filter'; before: FilterContent | null; after: FilterContent | null; was?: string }
  | { kind: 'task'; mutation: string; args: Record<string, [type: string, value: Json]> }
  /** Writes to our own log named `book`, not to Stash. An undo that finds the entry changed since writes `overtaken`, if given. */
  | { kind: 'remember'; book: string; key: string; before: Json; after: Json; overtaken?: Json }
);

export type StepOf<Kind extends Step['kind']> = Extract<Step, { kind: Kind }>;

/** A record, and the version of the file by which it was judged. */
export type JudgedCopy = { id: string; file?: PlannedFile };

/** A hold or a protection that was overruled, with the id of the record that it was raised against. */
export type AcceptedReason = { code: string; id: string; is_keeper?: boolean };

/** A copy that an item gives up. It is judged again at apply, and once more before a file is deleted. */
export type Loss = {
  type: EntityType;
  /** `merge`: the file becomes a spare of what stays. */
  action: 'merge' | 'delete_record' | 'delete_file';
  goes: JudgedCopy;
  /** Absent where the plan promises no other copy. */
  stays?: JudgedCopy;
  accepted: AcceptedReason[];
  /** The call's own options. The config's are those of the day on which the loss is judged. */
  options: JsonObject;
};

/** What is checked, journalled and counted as one. */
export interface Item {
  /** Such as "scene 12": ids only, never library text. */
  label: string;
  /** Phases run in order, and stop at the first failure. The steps of one phase run together. */
  phases: Step[][];
  /** No step deletes a file that is not listed here. */
  losses?: Loss[];
  /** Scenes of our own Stash that it is about, though no step names them. */
  scenes?: string[];
  /** Items of one stage run together, and after those of a lower stage. The default is 0. */
  stage?: number;
  /** The configured remote that it changes, if not our own Stash. */
  remote?: string;
  /** In an item that changes a remote's scene: the scene of our own that it is paired with. */
  local_scene?: string;
  /** In the journal: the `created_at` of each entity that it names, by `TYPE:ID`. */
  created_at?: Record<string, string>;
}

/** A sentence for people, kept as data so that hidden fields can be masked. `note` names a template in prompts/notes. */
export type Note = { note: string } & JsonObject;

/** What a tool hands to the write path. */
export interface Draft extends UndoFields {
  items: Item[];
  /** The tool's own result fields. They are shown with the preview and with the outcome, so keep them small. */
  data?: JsonObject;
  /** Stored with the plan for paging and review, and never shown whole. */
  details?: Json;
  notes?: Note[];
  /** All or nothing: a conflict stops it before any write, and a failure rolls it back. */
  atomic?: boolean;
}

/** What an undo says of itself, in its plan and in its journal. */
export interface UndoFields {
  /** The changes that it reverses. */
  undoes?: string[];
  /** That change is an undo, so this one applies its items again. */
  redo?: true;
  reversals?: ItemReversal[];
  left_alone?: LeftAlone[];
}

/** `key` names an item of an earlier change, and `item` the one that reverses it, unless there is nothing to write. */
export type ItemReversal = {
  key: string;
  item?: number;
  partly?: boolean;
  /** One of its files was nowhere to be found. */
  file_gone?: boolean;
};

/** What an undo does not restore. `inexact`: the item is back, though not quite as it was. */
export type LeftAlone = { item: string; reason: string; waits_for?: string; inexact?: true };

/** The Stash that a plan was made for. `remote` is absent for our own. */
export interface StashIdentity {
  remote?: string;
  url: string;
  database: string;
  version: string;
  /** The id map's latest serial number when the plan was made. */
  ids_known: number;
}

export interface Origin {
  tool: string;
  arguments: JsonObject;
}

export interface Plan extends Draft, Origin {
  id: string;
  created_at: string;
  stashes: StashIdentity[];
  /** What no undo can bring back. */
  irreversible: Note[];
  /** Not a change but a call of a reading tool, held until it is confirmed. */
  held_call?: true;
}

/** The trash folder that the plan's preview names. */
export function promisedTrash({ irreversible }: Plan): string | undefined {
  return irreversible.map(({ trash }) => trash).find((trash) => typeof trash === 'string');
}

export function stepsOf(items: readonly Item[]): Step[] {
  return items.flatMap((item) => item.phases.flat());
}

export function subjectOf(step: Step): EntityChange {
  const [subject] = step.entities;
  if (!subject) throw new TypeError(`A ${step.kind} step has no entity`);
  return subject;
}

/** The files that a step deletes from the disk. */
export function filesDeletedBy(step: Step): PlannedFile[] {
  if (step.kind === 'purge') return [step.file];
  if (step.kind === 'discard') return step.files;
  return step.kind === 'erase' ? filesIn(subjectOf(step).before) : [];
}

export function filesIn(scene: Values | null | undefined): PlannedFile[] {
  // A scene's files are read with at least these facts.
  return listIn(scene?.files) as PlannedFile[];
}
