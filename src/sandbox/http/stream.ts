import type { IncomingMessage, ServerResponse } from 'node:http';
import { Readable } from 'node:stream';
import { bytesOf, type DiskFile } from '../model/disk.js';

type Range = [first: number, end: number];

const BLOCK = 65_536;
const BOUNDARY = 'sandbox-boundary';

/** Ranges that start beyond the end are left out. */
function rangesIn(header: string, size: number): Range[] {
  return [...header.matchAll(/(\d*)-(\d*)/g)]
    .map(([, first, last]): Range => {
      if (!first) return [Math.max(size - Number(last), 0), size];
      return [Number(first), last ? Math.min(Number(last) + 1, size) : size];
    })
    .filter(([first, end]) => first < end);
}

function* blocks(file: DiskFile, [first, end]: Range): Generator<Buffer> {
  for (let at = first; at < end; at += BLOCK) yield bytesOf(file, at, Math.min(at + BLOCK, end));
}

/** As Go's file server, which Stash uses: it ignores ranges that add up to more than the file. */
export function sendFile(file: DiskFile, request: IncomingMessage, response: ServerResponse): void {
  const { size } = file;
  const asked = size > 0 ? request.headers.range : undefined;
  const ranges = rangesIn(asked ?? '', size);
  const contentRange = ([first, end]: Range): string => `bytes ${first}-${end - 1}/${size}`;
  const isPartial = asked !== undefined && ranges.reduce((sum, [first, end]) => sum + end - first, 0) <= size;
  const [range] = isPartial ? ranges : [[0, size] satisfies Range];
  if (!range) {
    response.writeHead(416, { 'content-range': `bytes */${size}` }).end('invalid range: failed to overlap\n');
  } else if (isPartial && ranges.length > 1) {
    const parts = ranges.flatMap((each) => [
      Buffer.from(`--${BOUNDARY}\r\nContent-Range: ${contentRange(each)}\r\nContent-Type: video/mp4\r\n\r\n`),
      ...blocks(file, each),
      Buffer.from('\r\n'),
    ]);
    response
      .writeHead(206, { 'content-type': `multipart/byteranges; boundary=${BOUNDARY}` })
      .end(Buffer.concat([...parts, Buffer.from(`--${BOUNDARY}--\r\n`)]));
  } else {
    const length = range[1] - range[0];
    response.writeHead(isPartial ? 206 : 200, {
      'content-type': 'video/mp4',
      'content-length': length,
      'accept-ranges': 'bytes',
      ...(isPartial && { 'content-range': contentRange(range) }),
    });
    if (request.method === 'HEAD') response.end();
    else if (length <= BLOCK) response.end(bytesOf(file, ...range));
    else Readable.from(blocks(file, range)).pipe(response);
  }
}
