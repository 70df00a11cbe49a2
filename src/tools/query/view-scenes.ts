import { z } from 'zod';
import { readCovers, WHY_NOT_SHOWN } from '../../library/covers.js';
import { idList } from '../arguments.js';
import { Reply } from '../reply.js';
import { defineTool } from '../tool.js';

const TEMPLATE = 'tools/view_scenes';

export const viewScenesTool = defineTool({
  name: 'view_scenes',
  category: 'query',
  description: 'Scene covers as images, if the owner allows images.',
  input: z.object({ scene_ids: idList(1, 8) }),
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
