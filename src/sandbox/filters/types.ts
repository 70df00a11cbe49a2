import type { Version } from '../model/entities.js';
import { criteriaFor, FILTERED_KINDS, filterType } from './criteria.js';
import type { Criteria } from './query.js';
import { RESOLUTIONS } from './values.js';
import { VIDEO_FILE_CRITERIA } from './video.js';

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

const fields = (criteria: Criteria): string =>
  Object.entries(criteria)
    .map(([name, { type }]) => `${name}: ${type}`)
    .join(' ');

/** The input types of the queries. */
export function filterTypes(version: Version): string {
  const filters = FILTERED_KINDS.map((kind) => {
    const type = filterType(kind);

    return `input ${type} { ${kind === 'marker' ? '' : `AND: ${type}, OR: ${type}, NOT: ${type}`} ${fields(criteriaFor(kind, version))} }`;
  });
  const criteria = Object.entries(CRITERION_FIELDS).map(
    ([name, values]) => `input ${name}CriterionInput { ${values}, modifier: CriterionModifier! }`,
  );
  return `
    ${[...filters, ...criteria].join('\n')}
    input VideoFileFilterInput { ${fields(VIDEO_FILE_CRITERIA)} }
    enum CriterionModifier {
      EQUALS NOT_EQUALS GREATER_THAN LESS_THAN BETWEEN NOT_BETWEEN IS_NULL NOT_NULL
      INCLUDES INCLUDES_ALL EXCLUDES MATCHES_REGEX NOT_MATCHES_REGEX
    }
    enum ResolutionEnum { ${Object.keys(RESOLUTIONS).join(' ')} }
    enum OrientationEnum { LANDSCAPE PORTRAIT SQUARE }
    input OrientationCriterionInput { value: [OrientationEnum!]! }
    enum SortDirectionEnum { ASC DESC }
    input FindFilterType { q: String, page: Int, per_page: Int, sort: String, direction: SortDirectionEnum }`;
}
