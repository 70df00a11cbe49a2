import { ENTITIES, ENTITY_KINDS, type EntityKind, type FieldType, fieldsOf, type Version } from '../model/entities.js';
import { inputTypeOf, type LaterFields, laterFieldsOf } from '../model/later-fields.js';

const INPUTS: Record<FieldType, string> = {
  name: 'String',
  text: 'String',
  date: 'String',
  picture: 'String',
  int: 'Int',
  float: 'Float',
  flag: 'Boolean',
  gender: 'GenderEnum',
  circumcised: 'CircumcisedEnum',
  urls: '[String!]',
  aliases: '[String!]',
  stashIds: '[StashIDInput!]',
  custom: 'CustomFieldsInput',
};

const EXTRA_INPUTS: Record<string, string> = {
  SceneCreateInput: 'file_ids: [ID!]',
  // Stash accepts resume_time, o_counter and play_count here, and ignores them.
  SceneUpdateInput: `primary_file_id: ID, play_duration: Float, resume_time: Float
    o_counter: Int @deprecated, play_count: Int @deprecated`,
  GalleryUpdateInput: 'primary_file_id: ID',
  ImageUpdateInput: 'primary_file_id: ID',
};

function linkType(field: string): string {
  if (field.endsWith('_id')) return 'ID';
  if (field.endsWith('_ids')) return '[ID!]';
  return field === 'groups' ? '[SceneGroupInput!]' : '[GroupDescriptionInput!]';
}

function entityInputs(kind: EntityKind, version: Version, later?: LaterFields): string {
  const { type, inputs, required } = ENTITIES[kind];
  const fields: [string, string][] = [
    ...fieldsOf(kind, version).map(([name, stored]): [string, string] => [name, INPUTS[stored]]),
    ...Object.keys(inputs).map((field): [string, string] => [field, linkType(field)]),
  ];
  if (kind === 'performer' && version !== '0.30') fields.push(['career_length', 'String @deprecated']);
  for (const [name, field] of laterFieldsOf(later, kind)) if (!field.readOnly) fields.push([name, inputTypeOf(field)]);
  const input = (name: string, lines: string[]): string =>
    `input ${name} { ${lines.join(' ')} ${EXTRA_INPUTS[name] ?? ''} }`;
  const update = input(`${type}UpdateInput`, ['id: ID!', ...fields.map(([name, shape]) => `${name}: ${shape}`)]);
  if (kind === 'image') return update;
  const lines = fields.map(
    ([name, shape]) => `${name}: ${name === 'custom_fields' ? 'Map' : shape}${required.includes(name) ? '!' : ''}`,
  );
  return `${update} ${input(`${type}CreateInput`, lines)}`;
}

/** The input types of the mutations. */
export function inputTypes(version: Version, later?: LaterFields): string {
  const newer = (text: string): string => (version === '0.30' ? '' : text);
  const flags = `delete_file: Boolean, delete_generated: Boolean ${newer('destroy_file_entry: Boolean')}`;
  const switches = (names: string): string => names.replace(/\w+/g, '$&: Boolean');
  return `
    ${ENTITY_KINDS.map((kind) => entityInputs(kind, version, later)).join('\n')}
    ${['Scene', 'Image'].map((type) => `input ${type}DestroyInput { id: ID! ${flags} }`).join('\n')}
    ${['Scenes', 'Images', 'Gallery'].map((type) => `input ${type}DestroyInput { ids: [ID!]! ${flags} }`).join('\n')}
    ${['Performer', 'Studio', 'Tag', 'Group'].map((type) => `input ${type}DestroyInput { id: ID! }`).join('\n')}
    ${['Add', 'Remove'].map((verb) => `input Gallery${verb}Input { gallery_id: ID!, image_ids: [ID!]! }`).join('\n')}
    input GallerySetCoverInput { gallery_id: ID!, cover_image_id: ID! }
    input GalleryResetCoverInput { gallery_id: ID! }
    input StashIDInput { endpoint: String!, stash_id: String!, updated_at: Time }
    input SceneGroupInput { group_id: ID!, scene_index: Int }
    input GroupDescriptionInput { group_id: ID!, description: String }
    input CustomFieldsInput { full: Map, partial: Map, remove: [String!] }
    enum BulkUpdateIdMode { SET ADD REMOVE }
    input BulkUpdateIds { ids: [ID!], mode: BulkUpdateIdMode! }
    input BulkUpdateStrings { values: [String!], mode: BulkUpdateIdMode! }
    input BulkSceneUpdateInput {
      ids: [ID!], title: String, code: String, details: String, director: String, date: String, rating100: Int
      organized: Boolean, studio_id: ID, urls: BulkUpdateStrings
      tag_ids: BulkUpdateIds, performer_ids: BulkUpdateIds, gallery_ids: BulkUpdateIds, group_ids: BulkUpdateIds
    }
    input SceneMergeInput { source: [ID!]!, destination: ID!, values: SceneUpdateInput ${switches('play_history o_history')} }
    input TagsMergeInput { source: [ID!]!, destination: ID! ${newer('values: TagUpdateInput')} }
    ${newer('input PerformerMergeInput { source: [ID!]!, destination: ID!, values: PerformerUpdateInput }')}
    input AssignSceneFileInput { scene_id: ID!, file_id: ID! }
    input MoveFilesInput { ids: [ID!]!, destination_folder: String, destination_folder_id: ID, destination_basename: String }
    input SetFingerprintsInput { type: String!, value: String }
    input FileSetFingerprintsInput { id: ID!, fingerprints: [SetFingerprintsInput!]! }
    input ScanMetadataInput {
      paths: [String!], rescan: Boolean
      ${switches('scanGenerateCovers scanGeneratePreviews scanGenerateSprites scanGeneratePhashes scanGenerateThumbnails')}
    }
    input GenerateMetadataInput {
      sceneIDs: [ID!] ${switches('covers sprites previews imagePreviews markers transcodes phashes overwrite')}
    }
    input CleanMetadataInput { dryRun: Boolean! }
    input BackupDatabaseInput { download: Boolean ${newer('includeBlobs: Boolean')} }
    input FindJobInput { id: ID! }`;
}
