import type { Operations } from '../graphql/table.js';
import { ENTITIES, ENTITY_KINDS, type EntityKind } from '../model/entities.js';
import type { Input, State } from '../model/state.js';
import { destroy } from './destroy.js';
import { checkContentsMayChange } from './rules.js';
import { list } from './values.js';
import { create, write } from './write.js';

const destroyIds =
  (kind: EntityKind) =>
  (state: State, args: Input): boolean => {
    const input = (args.input ?? args) as Input;
    for (const id of list(input.ids ?? [input.id])) destroy(state, state.db.get(kind, id), input);
    return true;
  };

function createAndUpdate(kind: EntityKind): Operations {
  const { type } = ENTITIES[kind];
  const name = type.charAt(0).toLowerCase() + type.slice(1);
  const update: Operations = {
    [`${name}Update(input: ${type}UpdateInput!): ${type}`]: (state, { input }) =>
      write(state, state.db.get(kind, input.id), input),
  };
  // Only a scan makes images.
  if (kind === 'image') return update;
  return {
    ...update,
    [`${name}Create(input: ${type}CreateInput!): ${type}`]: (state, { input }) => create(state, kind, input),
  };
}

const changeImages =
  (change: 'link' | 'unlink') =>
  ({ db }: State, { input }: { input: Input }): boolean => {
    const gallery = db.get('gallery', input.gallery_id);
    checkContentsMayChange(gallery);
    for (const id of list(input.image_ids)) {
      if (change === 'link' || db.find('image', id)) db[change](gallery, 'images', db.get('image', id));
    }
    return true;
  };

function chooseCover({ db }: State, { input }: { input: Input }): boolean {
  db.set(db.get('gallery', input.gallery_id), 'chosen_cover', Number(input.cover_image_id));
  return true;
}

const countImageO =
  (next: (count: number) => number) =>
  ({ db }: State, { id }: Input): unknown => {
    const image = db.get('image', id);
    db.set(image, 'o_counter', next(Number(image.o_counter)));
    return image.o_counter;
  };

export const CRUD_MUTATIONS: Operations = {
  ...Object.assign({}, ...ENTITY_KINDS.filter((kind) => kind !== 'scene').map(createAndUpdate)),
  'sceneDestroy(input: SceneDestroyInput!): Boolean!': destroyIds('scene'),
  'scenesDestroy(input: ScenesDestroyInput!): Boolean!': destroyIds('scene'),
  'performerDestroy(input: PerformerDestroyInput!): Boolean!': destroyIds('performer'),
  'performersDestroy(ids: [ID!]!): Boolean!': destroyIds('performer'),
  'studioDestroy(input: StudioDestroyInput!): Boolean!': destroyIds('studio'),
  'studiosDestroy(ids: [ID!]!): Boolean!': destroyIds('studio'),
  'tagDestroy(input: TagDestroyInput!): Boolean!': destroyIds('tag'),
  'tagsDestroy(ids: [ID!]!): Boolean!': destroyIds('tag'),
  'groupDestroy(input: GroupDestroyInput!): Boolean!': destroyIds('group'),
  'groupsDestroy(ids: [ID!]!): Boolean!': destroyIds('group'),
  'galleryDestroy(input: GalleryDestroyInput!): Boolean!': destroyIds('gallery'),
  'imageDestroy(input: ImageDestroyInput!): Boolean!': destroyIds('image'),
  'imagesDestroy(input: ImagesDestroyInput!): Boolean!': destroyIds('image'),
  'sceneMarkerDestroy(id: ID!): Boolean!': destroyIds('marker'),
  'sceneMarkersDestroy(ids: [ID!]!): Boolean!': destroyIds('marker'),
  'galleryChapterDestroy(id: ID!): Boolean!': destroyIds('chapter'),
  'addGalleryImages(input: GalleryAddInput!): Boolean!': changeImages('link'),
  'removeGalleryImages(input: GalleryRemoveInput!): Boolean!': changeImages('unlink'),
  'setGalleryCover(input: GallerySetCoverInput!): Boolean!': chooseCover,
  'resetGalleryCover(input: GalleryResetCoverInput!): Boolean!': chooseCover,
  'imageIncrementO(id: ID!): Int!': countImageO((count) => count + 1),
  'imageDecrementO(id: ID!): Int!': countImageO((count) => Math.max(0, count - 1)),
  'imageResetO(id: ID!): Int!': countImageO(() => 0),
};
