import type { Json, JsonObject } from '../common/json.js';
import type { EntityType, FieldKind, FieldName, FieldsOf } from './entities.js';
import type { EntityRecord, StashId, StoredFile, VideoFile } from './values.js';

/** What values.ts makes of each kind of field. Related entities are ids. */
interface ValueOfKind extends Record<FieldKind, unknown> {
  text: string | null;
  date: string | null;
  time: string | null;
  enum: string | null;
  int: number | null;
  float: number | null;
  bool: boolean;
  urls: string[];
  aliases: string[];
  history: string[];
  stash_ids: StashId[];
  map: JsonObject;
  list: Json[];
  json: Json;
  picture: boolean;
  /** The primary file comes first. */
  video_files: VideoFile[];
  files: StoredFile[];
  primary_file: string | null;
  folder: string | null;
  captions: string[];
  chapters: { title: string; image_index: number }[];
  ref: string | null;
  refs: string[];
  lookup: string[];
}

/** Stash gives these for every record. */
type NeverNull =
  | 'name'
  | 'created_at'
  | 'updated_at'
  | 'play_duration'
  | 'resume_time'
  | 'seconds'
  | 'scene'
  | 'primary_tag'
  | 'o_counter'
  | `${string}_count`;

type Link<Name> = Name extends 'groups'
  ? { id: string; scene_index: number | null }
  : { id: string; description: string | null };

type ValueOf<Name, Entry> = Entry extends { kind: infer Kind extends FieldKind }
  ? Kind extends 'links'
    ? Link<Name>[]
    : Name extends NeverNull
      ? NonNullable<ValueOfKind[Kind]>
      : ValueOfKind[Kind]
  : never;

type OptionalIn<Fields> = {
  [Name in keyof Fields]: Fields[Name] extends { optional: true } ? Name : never;
}[keyof Fields];

type Typed<Fields, Name extends keyof Fields> = { id: string } & {
  [Each in Exclude<Name, OptionalIn<Fields>>]: ValueOf<Each, Fields[Each]>;
} & { [Each in Extract<Name, OptionalIn<Fields>>]?: ValueOf<Each, Fields[Each]> };

/** A record with the named fields. Where the type or the names are not known until it runs, any value may be in it. */
export type RecordOf<Type extends EntityType, Name extends string> = string extends Name
  ? EntityRecord
  : [Name] extends [keyof FieldsOf<Type>]
    ? Typed<FieldsOf<Type>, Name>
    : EntityRecord;

/** Names that are written out must be fields of the type. */
export type FieldList<Type extends EntityType, Name extends string> = readonly Name[] &
  NoInfer<string extends Name ? unknown : readonly FieldName<Type>[]>;
