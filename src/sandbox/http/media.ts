import type { IncomingMessage, ServerResponse } from 'node:http';
import { bytesOf, sidecar } from '../model/disk.js';
import type { Kind } from '../model/entities.js';
import { PLACEHOLDER } from '../model/placeholder.js';
import { one, primaryFile, type Row } from '../model/row.js';
import type { State } from '../model/state.js';
import { sendFile } from './stream.js';

/** Route → the field that holds its picture. */
const PICTURES: Record<string, string> = {
  'scene/screenshot': 'cover_image',
  'performer/image': 'image',
  'studio/image': 'image',
  'tag/image': 'image',
  'group/frontimage': 'front_image',
  'group/backimage': 'back_image',
};

const SIGNATURES: [RegExp, string][] = [
  [/^\x89PNG/, 'image/png'],
  [/^\xff\xd8\xff/, 'image/jpeg'],
  [/^GIF8/, 'image/gif'],
  [/^RIFF.{4}WEBP/s, 'image/webp'],
  [/^<(svg|\?xml)/, 'image/svg+xml'],
];

export function sendText(response: ServerResponse, status: number, text: string): void {
  response.writeHead(status, { 'content-type': 'text/plain; charset=utf-8' }).end(text);
}

export function serveMedia(state: State, path: string, request: IncomingMessage, response: ServerResponse): void {
  const [, kind, id, name] = /^\/(scene|performer|studio|tag|group|image)\/(\d+)\/(\w+)$/.exec(path) ?? [];
  const row = kind ? state.db.find(kind as Kind, id) : undefined;
  const field = PICTURES[`${kind}/${name}`];
  const wantsDefault = kind !== 'scene' && /[?&]default=true/.test(request.url ?? '');
  if (row && field && wantsDefault) sendPicture(PLACEHOLDER, response);
  else if (row && field) sendPicture((row[field] as Buffer | null) ?? PLACEHOLDER, response);
  else if (row && kind === 'scene' && name === 'stream') sendStream(state, row, request, response);
  else if (row && kind === 'image' && (name === 'image' || name === 'thumbnail')) sendImage(state, row, name, response);
  else if (row && kind === 'scene' && name === 'funscript') sendFunscript(state, row, response);
  else sendText(response, 404, 'Not Found\n');
}

function sendPicture(bytes: Buffer, response: ServerResponse): void {
  const start = bytes.toString('latin1', 0, 16);
  const type = SIGNATURES.find(([signature]) => signature.test(start))?.[1] ?? 'application/octet-stream';
  response.writeHead(200, { 'content-type': type, 'content-length': bytes.length }).end(bytes);
}

function imageBytes({ disk }: State, file: Row): Buffer | undefined {
  const zip = one(file, 'zip_file');
  const onDisk = disk.file(String((zip ?? file).path));
  if (!onDisk || !zip) return onDisk && bytesOf(onDisk, 0, onDisk.size);
  return file.zipped && onDisk.start?.includes(file.zipped) ? file.zipped : undefined;
}

/** A thumbnail is the picture itself, as when Stash cannot make one, or else the placeholder. */
function sendImage(state: State, image: Row, route: string, response: ServerResponse): void {
  const file = primaryFile(image);
  const bytes = (file && imageBytes(state, file)) ?? (route === 'thumbnail' ? PLACEHOLDER : undefined);
  if (bytes) sendPicture(bytes, response);
  else sendText(response, file ? 500 : 404, 'no such file or directory\n');
}

function sendStream({ disk }: State, scene: Row, request: IncomingMessage, response: ServerResponse): void {
  const file = disk.file(primaryFile(scene)?.path ?? '');
  if (file) sendFile(file, request, response);
  else sendText(response, 404, '404 page not found\n');
}

/** Stash looks on the disk, whatever its last scan saw. */
function sendFunscript({ disk }: State, scene: Row, response: ServerResponse): void {
  if (disk.exists(sidecar(String(primaryFile(scene)?.path), '.funscript'))) sendText(response, 200, '{"actions":[]}');
  else sendText(response, 404, '404 page not found\n');
}
