import type { Json, JsonObject } from '../common/json.js';
import { chunks } from '../common/lists.js';
import { type Capabilities, capabilitiesOf } from '../stash/capabilities.js';
import type { StashClient } from '../stash/client.js';
import { type FieldSchema, readFieldSchemas } from '../stash/field-schemas.js';
import {
  ENTITIES,
  ENTITY_TYPES,
  type EntityType,
  type Field,
  type FieldKind,
  fieldNames,
  fieldOf,
} from './entities.js';
import { readRows } from './records.js';
import { isBlank } from './values.js';

// Every release of Stash adds fields, and people upgrade before we do. One that holds plain values, and can be read and
// written, joins the entity table. Any other cannot be carried, so a record with a value in it is not destroyed unasked.

/** The fields of Stash 0.31 that the table leaves out, since they only follow from others. */
const DERIVED: Record<EntityType, string[]> = {
  scene: ['interactive_speed', 'paths', 'sceneStreams'],
  performer: ['scenes', 'groups'],
  studio: ['groups', 'o_counter'],
  tag: [],
  group: ['scenes', 'o_counter'],
  gallery: ['cover', 'paths', 'image'],
  image: ['paths'],
  marker: ['stream', 'preview', 'screenshot'],
};

const KINDS: Record<string, FieldKind> = {
  String: 'text',
  ID: 'text',
  Int: 'int',
  Int64: 'int',
  Float: 'float',
  Boolean: 'bool',
  Time: 'time',
};

const IDS_PER_REQUEST = 250;

/** What one Stash has of one type beyond the table. */
interface LaterFields {
  carried: Record<string, Field>;
  /** The selection of each field that cannot be carried. */
  uncarried: Record<string, string>;
}

/** Our names are in lower case, and two underscores part a path. */
const ourName = (name: string): string => name.toLowerCase().replace(/_+/g, '_');

function unknownNames(capabilities: Capabilities, type: EntityType): string[] {
  const { graphql } = ENTITIES[type];
  const selected = fieldNames(type, ({ later, kind }) => !later && kind !== 'lookup');
  const known = ['id', ...DERIVED[type], ...selected.map((name) => fieldOf(type, name).source ?? name)];
  const isCount = (name: string): boolean =>
    name.endsWith('_count') && !capabilities.has(`${graphql}UpdateInput`, name);
  return capabilities.fieldsOf(graphql).filter((name) => !known.includes(name) && !isCount(name));
}

function carriedAs(type: EntityType, output: FieldSchema, input: FieldSchema | undefined): Field | undefined {
  const { name, options, lists } = output;
  const takesWhatItGives = input?.lists === lists && [output.type, `${output.type}stamp`].includes(input.type);
  if (!output.isScalar || !takesWhatItGives || !fieldOf(type, ourName(name)).later) return undefined;
  const entry = options.length > 0 ? 'enum' : KINDS[output.type];
  const kind = !entry || lists > 1 ? 'json' : lists === 1 ? 'list' : entry;
  return {
    kind,
    entry,
    options,
    source: name,
    input: name,
    optional: true,
    later: true,
    required: output.isRequired || undefined,
  };
}

async function readLaterFields(stash: StashClient, capabilities: Capabilities, type: EntityType): Promise<LaterFields> {
  const found: LaterFields = { carried: {}, uncarried: {} };
  const names = unknownNames(capabilities, type);
  if (names.length === 0) return found;
  const { graphql } = ENTITIES[type];
  const { outputs, inputs } = await readFieldSchemas(stash, [graphql, `${graphql}UpdateInput`], names);
  for (const output of outputs) {
    const field = carriedAs(
      type,
      output,
      inputs.find(({ name }) => name === output.name),
    );
    if (field) found.carried[ourName(output.name)] = field;
    else found.uncarried[output.name] = output.isScalar ? '' : `{${output.parts.join(' ') || '__typename'}}`;
  }
  return found;
}

const known = new WeakMap<Capabilities, Map<EntityType, Promise<LaterFields>>>();

/** It takes a request only where Stash has a field that we do not know. */
export async function laterFieldsOf(stash: StashClient, type: EntityType): Promise<LaterFields> {
  const capabilities = await capabilitiesOf(stash);
  const byType = known.get(capabilities) ?? new Map<EntityType, Promise<LaterFields>>();
  const fields = byType.get(type) ?? readLaterFields(stash, capabilities, type);
  known.set(capabilities, byType.set(type, fields));
  fields.catch(() => byType.delete(type));
  return fields;
}

/** Adds this Stash's later fields to the entity table. They are optional there, since another Stash may lack them. */
export async function learnLaterFields(stash: StashClient): Promise<void> {
  const learn = async (type: EntityType): Promise<void> => {
    const { carried } = await laterFieldsOf(stash, type);
    const entity = ENTITIES[type];
    if (Object.entries(carried).some(([name, field]) => entity.fields[name] !== field))
      entity.fields = { ...entity.fields, ...carried };
  };
  await Promise.all(ENTITY_TYPES.map(learn));
}

function holdsSomething(value: Json | undefined): boolean {
  const isPart = typeof value === 'object' && value !== null && !Array.isArray(value);
  return isPart ? Object.values(value).some(holdsSomething) : !isBlank(value);
}

/** By id, the values that destroying a record would lose for good. A record with none is absent. */
export async function readUncarried(
  stash: StashClient,
  type: EntityType,
  ids: readonly string[],
  signal?: AbortSignal,
): Promise<Map<string, JsonObject>> {
  const found = new Map<string, JsonObject>();
  const fields = Object.entries((await laterFieldsOf(stash, type)).uncarried);
  const selection = ['id', ...fields.map((field) => field.join(''))].join(' ');
  for (const batch of fields.length > 0 ? chunks(ids, IDS_PER_REQUEST) : []) {
    for (const { id, ...values } of await readRows(stash, type, batch, selection, signal)) {
      const held = Object.entries(values).filter(([, value]) => holdsSomething(value));
      if (held.length > 0) found.set(String(id), Object.fromEntries(held));
    }
  }
  return found;
}
