import { posix } from 'node:path';
import { type Row, related } from '../model/row.js';
import type { Input, State } from '../model/state.js';
import { like } from '../model/text.js';
import { list } from '../mutations/values.js';
import type { Operations } from './table.js';

type Named = { id?: string; name: string; disambiguation?: string };

/** A scene as a stash-box or a scraper knows it. */
export interface Listing {
  id?: string;
  title?: string;
  code?: string;
  details?: string;
  director?: string;
  date?: string;
  duration?: number;
  urls?: string[];
  studio?: Named;
  performers?: Named[];
  tags?: Named[];
  /** A PNG, as base64. */
  image?: string;
  /** How a stash-box finds it: by an equal hash. */
  fingerprints?: { algorithm: 'MD5' | 'OSHASH' | 'PHASH'; hash: string; duration: number }[];
  /** How a scraper finds it: by the base name of a scene's file, or by a query that its title holds. */
  file?: string;
  /** Finding it makes the source fail. */
  fails?: boolean;
}

export interface Source {
  /** A scraper's id too. */
  name: string;
  kind: 'stash_box' | 'FRAGMENT' | 'NAME';
  listings: Listing[];
}

export const SCRAPER_TYPES = `
  enum ScrapeType { NAME FRAGMENT URL }
  enum ScrapeContentType { SCENE }
  type ScraperSpec { supported_scrapes: [ScrapeType!]! }
  type Scraper { id: ID!, name: String!, scene: ScraperSpec }
  type StashBox { endpoint: String!, name: String!, max_requests_per_minute: Int! }
  type StashBoxFingerprint { algorithm: String!, hash: String!, duration: Int! }
  type ScrapedStudio { stored_id: ID, name: String!, remote_site_id: String }
  type ScrapedTag { stored_id: ID, name: String!, remote_site_id: String }
  type ScrapedPerformer { stored_id: ID, name: String, disambiguation: String, remote_site_id: String }
  type ScrapedGroup { stored_id: ID, name: String }
  type ScrapedScene {
    title: String, code: String, details: String, director: String, urls: [String!], date: String, image: String
    studio: ScrapedStudio, tags: [ScrapedTag!], performers: [ScrapedPerformer!], groups: [ScrapedGroup!]
    remote_site_id: String, duration: Int, fingerprints: [StashBoxFingerprint!]
  }
  input ScraperSourceInput { stash_box_endpoint: String, scraper_id: ID }
  input ScrapedSceneInput {
    title: String, code: String, details: String, director: String, urls: [String!], date: String, remote_site_id: String
  }
  input ScrapeSingleSceneInput { query: String, scene_id: ID, scene_input: ScrapedSceneInput }
  input ScrapeMultiScenesInput { scene_ids: [ID!] }`;

const endpointOf = ({ name }: Source): string => `https://${name.toLowerCase().replace(/\W/g, '-')}.invalid/graphql`;

export function stashBoxes(sources: readonly Source[]): object[] {
  return sources
    .filter(({ kind }) => kind === 'stash_box')
    .map((box) => ({ name: box.name, endpoint: endpointOf(box), max_requests_per_minute: 60_000 }));
}

function sourceIn({ sources }: State, given: unknown): Source {
  const { scraper_id, stash_box_endpoint }: Input = Object(given);
  const source = sources.find((each) =>
    each.kind === 'stash_box' ? endpointOf(each) === stash_box_endpoint : each.name === scraper_id,
  );
  if (!source) throw new Error(scraper_id ? `not found: id ${scraper_id}` : 'stash box not found');
  return source;
}

/**
 * Stash looks for the stash id, then for the one entity of that name or alias. It ignores a disambiguation, and
 * takes `_` and `%` in a tag's or studio's name for wildcards.
 */
function matched({ db }: State, kind: 'studio' | 'performer' | 'tag', named: Named): object {
  const isCalled = (name: unknown): boolean =>
    kind === 'performer' ? String(name).toLowerCase() === named.name.toLowerCase() : like(named.name)(String(name));
  const tests: ((row: Row) => boolean)[] = [
    (row): boolean => list<Input>(row.stash_ids).some(({ stash_id }) => stash_id === named.id),
    (row): boolean => isCalled(row.name),
    (row): boolean => list(row.aliases ?? row.alias_list).some(isCalled),
  ];
  const found = tests.map((test) => db.all(kind).filter(test)).find(({ length }) => length > 0);
  return { ...named, remote_site_id: named.id, stored_id: found?.length === 1 ? found[0]?.id : null };
}

function scraped(state: State, listing: Listing): object {
  if (listing.fails) throw new Error('the source answered with an error');
  const { id, image, studio, performers, tags } = listing;
  return {
    ...listing,
    remote_site_id: id,
    image: image && `data:image/png;base64,${image}`,
    studio: studio && matched(state, 'studio', studio),
    performers: performers?.map((each) => matched(state, 'performer', each)),
    tags: tags?.map((each) => matched(state, 'tag', each)),
  };
}

function byScene(state: State, { kind, listings }: Source, sceneId: unknown): object[] {
  const files = related(state.db.get('scene', sceneId), 'files');
  const found = listings.filter(({ fingerprints = [], file: name }) =>
    files.some((file) =>
      kind === 'stash_box'
        ? fingerprints.some(({ algorithm, hash }) => file[algorithm.toLowerCase()] === hash)
        : posix.basename(String(file.path)) === name,
    ),
  );
  return found.slice(0, kind === 'stash_box' ? undefined : 1).map((listing) => scraped(state, listing));
}

export const SCRAPER_QUERIES: Operations = {
  'listScrapers(types: [ScrapeContentType!]!): [Scraper!]!': ({ sources }) =>
    sources
      .filter(({ kind }) => kind !== 'stash_box')
      .map(({ name, kind }) => ({ id: name, name, scene: { supported_scrapes: [kind] } })),
  'scrapeSingleScene(source: ScraperSourceInput!, input: ScrapeSingleSceneInput!): [ScrapedScene!]!': (state, args) => {
    const [source, { scene_id, scene_input, query }] = [sourceIn(state, args.source), args.input];
    if (scene_id) return byScene(state, source, scene_id);
    if (scene_input) {
      const listing = source.listings.find(({ title }) => title === Object(scene_input).title);
      return listing ? [scraped(state, listing)] : [];
    }
    // A search gives only enough of each scene to choose by.
    const found = source.listings.filter(({ title }) => title?.toLowerCase().includes(String(query).toLowerCase()));
    return found.map(({ id, title, date, urls, fails }) => scraped(state, { id, title, date, urls, fails }));
  },
  'scrapeMultiScenes(source: ScraperSourceInput!, input: ScrapeMultiScenesInput!): [[ScrapedScene!]!]!': (
    state,
    args,
  ) => {
    const source = sourceIn(state, args.source);
    if (source.kind !== 'stash_box') throw new Error('not implemented');
    return list(args.input.scene_ids).map((id) => byScene(state, source, id));
  },
};
