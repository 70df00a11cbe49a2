import type { JsonObject } from '../../../common/json.js';
import type { Work } from '../../../common/work.js';
import type { BulkOptions } from '../../../library/bulk.js';
import type { EntityType } from '../../../library/entities.js';
import type { Filter } from '../../../library/search.js';
import type { EntityRecord } from '../../../library/values.js';
import type { StashClient } from '../../../stash/client.js';

export const SEVERITIES = ['error', 'warning', 'info'] as const;

/** The call that would mend a finding. */
export type Fix = {
  tool: string;
  arguments: JsonObject;
  /** Where the caller must supply a value first, such as "set.date". */
  fill_in?: string;
};

/** One thing that is wrong. It holds ids, and no library text. */
export interface Problem {
  type: EntityType | 'file';
  ids: string[];
  /** How many are affected, if `ids` does not list them all. */
  count?: number;
  /** Finds them all in search_library. */
  filter?: JsonObject;
  /** Where a check finds several kinds of thing: which, and what it means. */
  kind?: string;
  message?: string;
  /** Where a check may be wrong. */
  confidence?: 'certain' | 'likely';
  /** Makes the call for the ids that are shown. */
  fix?(ids: string[]): Fix;
}

export interface Inspection extends Pick<BulkOptions, 'onSlowRead'>, Work {
  stash: StashClient;
  /** One record at a time, fresh from Stash, lowest id first. */
  records(type: EntityType, filter: Filter, fields: string[]): AsyncIterable<EntityRecord>;
  /** All that match, as one problem. */
  matching(type: EntityType, filter: JsonObject): Promise<Problem>;
}

export interface Check {
  name: string;
  severity: (typeof SEVERITIES)[number];
  /** What a finding means, in a sentence. */
  description: string;
  /** The fields that its findings tell about. It is skipped when one of them is hidden. */
  reveals?: string[];
  /** It is too slow for a run of all checks. */
  onlyWhenNamed?: boolean;
  /** A problem with no ids is left out. */
  run(inspection: Inspection): AsyncIterable<Problem>;
}
