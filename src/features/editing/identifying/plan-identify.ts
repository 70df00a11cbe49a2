import type { Draft } from '../../../changes/plan.js';
import type { JsonObject } from '../../../common/json.js';
import { clip, stripInvisible } from '../../../common/text.js';
import type { RecordOf } from '../../../library/record-types.js';
import { picturePath } from '../../../library/records.js';
import { fetchPicture } from '../../../stash/media.js';
import { MOST_IDS } from '../../../toolkit/arguments.js';
import type { ToolContext } from '../../../toolkit/context.js';
import { fitting } from '../../../toolkit/paging.js';
import { EditSet } from '../edits/edit-set.js';
import { targetOf } from '../edits/holders.js';
import { MOST_PICTURE_BYTES } from '../edits/picture-input.js';
import { screenChanges } from '../edits/screen.js';
import { type Skip, skippedFields } from '../skipped.js';
import { chooseMatch } from './choose-match.js';
import { type Mention, nameOf, resolverFor } from './related.js';
import { askSource, type Scraped, type Source } from './sources.js';

const TEXTS = ['title', 'code', 'details', 'director', 'date'] as const;
const RELATIONS = ['studio', 'performers', 'tags', 'groups'] as const;
export const IDENTIFIED_FIELDS = [...TEXTS, ...RELATIONS, 'urls', 'stash_ids', 'cover'] as const;
type IdentifiedField = (typeof IDENTIFIED_FIELDS)[number];

const UNKNOWN_NAME_BYTES = 1500;
/** What the plan adds to each picture. */
const PICTURE_WRAPPING_BYTES = 20;

type Scene = RecordOf<'scene', IdentifiedField | 'files'>;

interface IdentifyRequest {
  source: Source;
  scenes: readonly Scene[];
  fields: readonly IdentifiedField[];
  overwrite: boolean;
  createMissing: boolean;
}

type Matched = { scene: Scene; match: Scraped };

/** Whether the source's cover is to be used: where the scene has none, or is to be overwritten with another. */
async function wantsCover(
  { stash, signal }: ToolContext,
  request: IdentifyRequest,
  { scene, match }: Matched,
): Promise<boolean> {
  if (!match.image || !request.fields.includes('cover') || (scene.cover && !request.overwrite)) return false;
  if (!scene.cover) return true;
  const { bytes } = await fetchPicture(stash, picturePath('scene', scene.id, 'cover'), signal);
  return !bytes.equals(Buffer.from(match.image.slice(match.image.indexOf(',') + 1), 'base64'));
}

/** The sure matches. Each keeps its picture only if the plan will hold it. */
async function findMatches(context: ToolContext, request: IdentifyRequest, skips: Skip[]): Promise<Matched[]> {
  const { source, scenes, overwrite } = request;
  const matched: Matched[] = [];
  let [done, room] = [0, MOST_PICTURE_BYTES];
  for await (const [scene, answers] of askSource(context.stash, source, scenes, context.signal)) {
    context.progress(++done, scenes.length, 'Asking');
    const choice = chooseMatch(source, scene, answers, overwrite);
    if ('skip' in choice) {
      skips.push(choice.skip);
      continue;
    }
    const cover = (await wantsCover(context, request, { scene, ...choice })) ? choice.match.image : null;
    const bytes = cover ? cover.length + PICTURE_WRAPPING_BYTES : 0;
    if (bytes > room) skips.push({ scene_id: scene.id, code: 'cover_left_out' });
    matched.push({ scene, match: { ...choice.match, image: bytes > room ? null : cover } });
    if (bytes <= room) room -= bytes;
  }
  return matched;
}

/** The changes to all but the relations. */
function ownChanges(
  { source, fields, overwrite }: IdentifyRequest,
  { scene, match }: Matched,
): { set: JsonObject; add: JsonObject } {
  const [set, add]: [JsonObject, JsonObject] = [{}, {}];
  for (const name of TEXTS.filter((each) => fields.includes(each))) {
    const text = stripInvisible(match[name] ?? '').trim();
    if (text !== '' && (overwrite || scene[name] === null)) set[name] = text;
  }
  const urls = (match.urls ?? []).map((url) => stripInvisible(url).trim()).filter((url) => /^https?:\/\//i.test(url));
  if (fields.includes('urls') && urls.length > 0) (overwrite ? set : add).urls = urls;
  if (fields.includes('stash_ids') && source.kind === 'stash_box' && match.remote_site_id) {
    const others = scene.stash_ids.filter(({ endpoint }) => endpoint !== source.endpoint);
    set.stash_ids = [...others, { endpoint: source.endpoint, stash_id: match.remote_site_id }];
  }
  if (match.image) set.cover = match.image;
  return { set, add };
}

export async function planIdentify(context: ToolContext, request: IdentifyRequest): Promise<Draft> {
  const { source, scenes, fields, overwrite, createMissing } = request;
  const skips: Skip[] = [];
  const matched = await findMatches(context, request, skips);
  const screened = await screenChanges(
    context,
    'scene',
    matched.map((each) => ownChanges(request, each)),
  );
  const edits = new EditSet(context.stash, context);
  for (const [index, { scene }] of matched.entries()) {
    const { changes = {}, faults = [] } = screened[index] ?? {};
    edits.update('scene', scene.id, changes);
    for (const fault of faults) skips.push({ scene_id: scene.id, ...fault });
  }

  const unknown = new Map<string, JsonObject>();
  for (const field of RELATIONS.filter((each) => fields.includes(each))) {
    const open = matched.filter(({ scene }) => field !== 'studio' || overwrite || scene.studio === null);
    const mentionsIn = ({ match }: Matched): Mention[] => [match[field] ?? []].flat().slice(0, MOST_IDS);
    const endpoint = source.kind === 'stash_box' ? source.endpoint : undefined;
    const [type, creating] = [targetOf('scene', field), createMissing ? edits : undefined];
    const idOf = await resolverFor(context, type, open.flatMap(mentionsIn), endpoint, creating);
    for (const each of open) {
      const mentions = mentionsIn(each);
      const links = mentions.flatMap((mention) => {
        const [id, value] = [idOf(mention), clip(nameOf(mention), 80)];
        if (id === undefined && value !== '') unknown.set(`${field} ${value}`, { field, value });
        return id === undefined ? [] : { id };
      });
      // A list that could not be had whole must not replace the scene's own.
      const verb = field === 'studio' || (overwrite && links.length === mentions.length) ? 'set' : 'add';
      if (links.length > 0) edits.update('scene', each.scene.id, { [verb]: { [field]: links } });
    }
  }

  const draft = await edits.draft();
  const labels = new Set(draft.items.map(({ label }) => label));
  const data = {
    source_name: source.name,
    asked: scenes.length,
    matched: matched.length,
    unchanged: matched.filter(({ scene }) => !labels.has(`scene ${scene.id}`)).length,
    unknown_names: fitting([...unknown.values()], UNKNOWN_NAME_BYTES),
    total_unknown_names: unknown.size,
    ...skippedFields(context, skips),
  };
  return { ...draft, data };
}
