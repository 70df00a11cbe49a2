import { type GraphQLNamedType, type GraphQLSchema, isEnumType, isUnionType, validateSchema } from 'graphql';
import { expect, it } from 'vitest';
import { schemaFor } from '../../src/sandbox/graphql/schema.js';
import type { Data } from '../support/gql.js';
import { realSchema } from '../support/real-schema.js';
import { describeShared } from '../support/shared.js';

function members(type: GraphQLNamedType): string[] {
  if (isEnumType(type)) return type.getValues().map(({ name }) => name);
  if (isUnionType(type)) return type.getTypes().map(String);
  const fields: Data[] = 'getFields' in type ? Object.values(type.getFields()) : [];
  return fields.flatMap(({ name, type, args = [] }) => [
    `${name}: ${type}`,
    ...args.map((arg: Data) => `${name}(${arg.name}: ${arg.type})`),
  ]);
}

/** Every type, field, argument and enum value, as a line of text. */
const facts = (schema: GraphQLSchema) =>
  Object.values(schema.getTypeMap())
    .filter(({ name }) => !name.startsWith('__'))
    .flatMap((type) => [`${type.constructor.name} ${type}`, ...members(type).map((member) => `${type}.${member}`)]);

for (const version of ['0.30', '0.31'] as const) {
  describeShared(`the sandbox's schema for ${version}`, `stash/schema-${version}.json`, () => {
    const real = realSchema(version) as GraphQLSchema;
    const ours = schemaFor(version);

    it("is a valid subset of Stash's", () => {
      const known = new Set(facts(real));
      expect(validateSchema(ours)).toEqual([]);
      // The last builds before 0.31 hold a career's start and end as years, and still misspell an enum.
      const isOfRelease = (fact: string) =>
        known.has('Performer.career_start: Int') && /\.career_(start|end):|CircumcisedEnum/.test(fact);
      expect(facts(ours).filter((fact) => !known.has(fact) && !isOfRelease(fact))).toEqual([]);
    });

    it('has every current field of the entities and of their inputs', () => {
      const types = Object.keys(ours.getTypeMap()).filter((name) =>
        /^(Scene|SceneMarker|Performer|Studio|Tag|Group|Gallery|Image)((Create|Update)Input)?$/.test(name),
      );
      const fields = (schema: GraphQLSchema, name: string): Data[] =>
        Object.values((schema.getType(name) as Data).getFields());
      const lacking = types.flatMap((type) =>
        fields(real, type)
          .filter(({ name, deprecationReason }) => !deprecationReason && name !== 'clientMutationId')
          .filter(({ name }) => !fields(ours, type).some((field) => field.name === name))
          .map(({ name }) => `${type}.${name}`),
      );
      expect(lacking.sort()).toEqual(['Gallery.image', 'Performer.performer_count', 'Scene.sceneStreams']);
    });
  });
}
