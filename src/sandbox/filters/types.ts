import type { Version } from '../model/entities.js';
import { criteriaFor, FILTERED_KINDS, filterType } from './criteria.js';
import { RESOLUTIONS } from './values.js';

const RANGES = { Int: 'Int', Float: 'Float', Date: 'String', Timestamp: 'String' };

const CRITERION_FIELDS: Record<string, string> = {
  ...Object.fromEntries(Object.entries(RANGES).map(([name, type]) => [name, `value: ${type}!, value2: ${type}`])),
  String: 'value: String!',
  Multi: 'value: [ID!], excludes: [ID!]',
  HierarchicalMulti: 'value: [ID!], excludes: [ID!], depth: Int',
  StashID: 'endpoint: String, stash_id: String',
  Gender: 'value: GenderEnum, value_list: [GenderEnum!]',
  Resolution: 'value: ResolutionEnum!',
};

/** The input types of the queries. */
export function filterTypes(version: Version): string {
  const filters = FILTERED_KINDS.map((kind) => {
    const type = filterType(kind);
    const fields = Object.entries(criteriaFor(kind, version)).map(([name, criterion]) => `${name}: ${criterion.type}`);
    return `input ${type} { ${kind === 'marker' ? '' : `AND: ${type}, OR: ${type}, NOT: ${type}`} ${fields.join(' ')} }`;
  });
  const criteria = Object.entries(CRITERION_FIELDS).map(
    ([name, fields]) => `input ${name}CriterionInput { ${fields}, modifier: CriterionModifier! }`,
  );
  return `
    ${[...filters, ...criteria].join('\n')}
    enum CriterionModifier {
      EQUALS NOT_EQUALS GREATER_THAN LESS_THAN BETWEEN NOT_BETWEEN IS_NULL NOT_NULL
      INCLUDES INCLUDES_ALL EXCLUDES MATCHES_REGEX NOT_MATCHES_REGEX
    }
    enum ResolutionEnum { ${Object.keys(RESOLUTIONS).join(' ')} }
    enum SortDirectionEnum { ASC DESC }
    input FindFilterType { q: String, page: Int, per_page: Int, sort: String, direction: SortDirectionEnum }`;
}
