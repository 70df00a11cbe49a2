// ffmpeg hands over raw frames and samples as Matroska, since that gives each its track and its time.
import { elementIn } from '../../../library/containers/matroska.js';

const [SEGMENT, CLUSTER, BLOCK_GROUP] = [0x18538067, 0x1f43b675, 0xa0];
const [CLUSTER_TIME, SIMPLE_BLOCK, BLOCK] = [0xe7, 0xa3, 0xa1];
const BLOCK_HEAD_BYTES = 4;
const MOST_ELEMENT_BYTES = 2 ** 27;

/** `track` counts from 0, in the order of the command's `-map`. */
export type Block = { track: number; seconds: number; bytes: Buffer };

export const TO_BLOCKS = [
  '-map_metadata',
  '-1',
  '-map_chapters',
  '-1',
  '-write_crc32',
  '0',
  '-f',
  'matroska',
  'pipe:1',
];
/** Without a fine time base, ffmpeg rounds the times of frames to a steady rate. */
export const RAW_VIDEO = ['-c:v', 'rawvideo', '-enc_time_base', '1:1000', '-allow_raw_vfw', '1'];

/** Takes the output in parts of any size. */
export function blockReader(onBlock: (block: Block) => void): (part: Buffer) => void {
  /** The element that is under way, in a buffer of its whole length, so that the parts need not be kept. */
  let begun: Buffer = Buffer.alloc(0);
  let [held, clusterTime] = [0, 0];
  const read = (bytes: Buffer): void => {
    let [at, needed] = [0, 0];
    while (at < bytes.length) {
      const element = elementIn(bytes.subarray(at, at + 12), at);
      if (!element) break;
      const { id, content, end = content } = element;
      if (id === SEGMENT || id === CLUSTER || id === BLOCK_GROUP) at = content;
      else if (end > bytes.length) {
        needed = end - at;
        break;
      } else {
        if (id === CLUSTER_TIME) clusterTime = bytes.readUIntBE(content, end - content);
        if (id === SIMPLE_BLOCK || id === BLOCK) {
          const seconds = (clusterTime + bytes.readInt16BE(content + 1)) / 1000;
          onBlock({
            track: bytes.readUInt8(content) - 0x81,
            seconds,
            bytes: bytes.subarray(content + BLOCK_HEAD_BYTES, end),
          });
        }
        at = end;
      }
    }
    held = bytes.length - at;
    if (Math.max(needed, held) > MOST_ELEMENT_BYTES) throw new RangeError('no Matroska');
    begun = Buffer.allocUnsafe(Math.max(needed, held));
    bytes.copy(begun, 0, at);
  };
  return (part) => {
    // Of a head that was cut in two, the length is not known yet.
    if (held === begun.length) return read(held > 0 ? Buffer.concat([begun, part]) : part);
    const taken = part.copy(begun, held);
    held += taken;
    if (held < begun.length) return;
    read(begun);
    read(part.subarray(taken));
  };
}
