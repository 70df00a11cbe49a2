import type { ServerResponse } from 'node:http';
import { primaryFile } from '../model/row.js';
import type { State } from '../model/state.js';
import { drawSprite, spriteCues } from '../sample/sprites.js';
import { sendText } from './media.js';

export const SPRITE_ROUTE = /^\/scene\/(\d+)\/vtt\/(sprite|thumbs)$/;

export async function serveSprite({ db }: State, path: string, response: ServerResponse): Promise<void> {
  const [, id, part] = SPRITE_ROUTE.exec(path) ?? [];
  const scene = id ? db.find('scene', id) : undefined;
  const file = scene && primaryFile(scene);
  if (!file?.footage || !file.sprite) return sendText(response, 404, '404 page not found\n');
  const [type, body] =
    part === 'sprite'
      ? ['image/jpeg', await drawSprite(file.footage, file)]
      : ['text/vtt', Buffer.from(spriteCues(file))];
  response.writeHead(200, { 'content-type': type, 'content-length': body.length }).end(body);
}
