import { z } from 'zod';
import type { Json } from '../../common/json.js';
import { picturePath, requireRecords } from '../../library/records.js';
import type { StashClient } from '../../stash/client.js';
import { fetchPicture, type Picture } from '../../stash/media.js';
import { idList } from '../../toolkit/arguments.js';
import { Reply } from '../../toolkit/reply.js';
import { defineTool } from '../../toolkit/tool.js';

/** Clients refuse a result of more than about 1 MB, and base64 adds a third. */
const MOST_BYTES = 700_000;
const MODELS_CAN_SEE = /^image\/(jpeg|png|gif|webp)$/;

const WHY_NOT_SHOWN = ['no_cover', 'unsupported_format', 'too_large', 'no_room'] as const;

interface Covers {
  pictures: Picture[];
  shown: { id: string; title: Json }[];
  not_shown: { id: string; reason: (typeof WHY_NOT_SHOWN)[number] }[];
}

/** The real covers, never Stash's placeholder, as far as they fit in one result. */
async function readCovers(stash: StashClient, ids: readonly string[], signal: AbortSignal): Promise<Covers> {
  const scenes = await requireRecords(stash, 'scene', ids, ['title', 'cover'], signal);
  const fetched = await Promise.all(
    scenes.map(({ id, cover }) => (cover ? fetchPicture(stash, picturePath('scene', id, 'cover'), signal) : undefined)),
  );
  const covers: Covers = { pictures: [], shown: [], not_shown: [] };
  let room = MOST_BYTES;
  scenes.forEach(({ id, title = null }, index) => {
    const picture = fetched[index];
    if (!picture) covers.not_shown.push({ id, reason: 'no_cover' });
    else if (!MODELS_CAN_SEE.test(picture.contentType)) covers.not_shown.push({ id, reason: 'unsupported_format' });
    else if (picture.bytes.length > room) {
      covers.not_shown.push({ id, reason: picture.bytes.length > MOST_BYTES ? 'too_large' : 'no_room' });
    } else {
      room -= picture.bytes.length;
      covers.pictures.push(picture);
      covers.shown.push({ id, title });
    }
  });
  return covers;
}

const TEMPLATE = 'tools/view_scenes';

export const viewScenesTool = defineTool({
  name: 'view_scenes',
  category: 'query',
  description: 'Scene covers as images, if the owner allows images.',
  example: { scene_ids: ['1', '2'] },
  input: z.object({ scene_ids: idList(1, 8).describe('The scenes whose covers to show') }),
  output: z.object({
    shown: z.array(z.object({ id: z.string(), title: z.string().nullable() })).describe('In the order of the images'),
    not_shown: z.array(z.object({ id: z.string(), reason: z.enum(WHY_NOT_SHOWN) })),
  }),
  template: TEMPLATE,
  async run({ scene_ids }, { stash, settings, hidden, signal }) {
    if (!settings.privacy.allow_images || hidden.has('cover')) {
      const next = 'Only the owner can allow it: set privacy.allow_images to true, and do not hide the field cover.';
      return new Reply({ status: 'denied', error: { code: 'images_off', message: 'Images may not be shown.', next } });
    }
    const { pictures, ...data } = await readCovers(stash, scene_ids, signal);
    return new Reply({ data, pictures, template: TEMPLATE });
  },
});
