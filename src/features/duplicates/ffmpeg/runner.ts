import PQueue from 'p-queue';
import type { ToolContext } from '../../../toolkit/context.js';
import { NotCompared } from '../comparison/measurements.js';
import { type Command, type Ending, runProgram } from './process.js';
import { type Programs, programsOf } from './programs.js';
import { openRelay } from './relay.js';

const RUNS_AT_ONCE = 2;
const STALLED_SECONDS = 15;
/** A run that never stalls is ended after these seconds, and the time that the file takes at this rate. */
const LONGEST = { seconds: 180, bytesPerSecond: 200_000 };
/** What a socket holds when ffmpeg seeks was read for nothing. The sender's buffer goes by the size of a segment. */
const SMALL_BUFFERS = ['-recv_buffer_size', '131072', '-tcp_mss', '4096'];
/** Containers of video files. A playlist, which could send ffmpeg to other addresses, is not among them. */
const CONTAINERS = 'mov,matroska,avi,asf,flv,mpeg,mpegts,mpegvideo,rm,ogg';

/** Runs a command on one scene's stream. `input` are the arguments that open it. Throws NotCompared. */
export type Runner = (command: (programs: Programs, input: string[]) => Command) => Promise<Ending>;

export type RunContext = Pick<ToolContext, 'stash' | 'settings' | 'signal' | 'use'>;

/** With `size`, the stream must be this long, or it is not the file that was meant. */
type Streamed = { sceneId: string; size?: number };

const runQueue = (): PQueue => new PQueue({ concurrency: RUNS_AT_ONCE });

export function runnerFor({ stash, settings, signal, use }: RunContext, { sceneId, size }: Streamed): Runner {
  const seen = new Set<string>();
  const run: Runner = async (command) => {
    signal.throwIfAborted();
    const moved = new EventTarget();
    const relay = await openRelay(stash, sceneId, () => moved.dispatchEvent(new Event('data')));
    // A proxy in the environment must not get the stream's address.
    const input = [
      '-http_proxy',
      'none',
      '-protocol_whitelist',
      'http,tcp',
      '-format_whitelist',
      CONTAINERS,
      ...SMALL_BUFFERS,
      '-i',
      relay.url,
    ];
    const stalledSeconds = Math.min(STALLED_SECONDS, settings.stash.timeout_seconds);
    const longestSeconds = LONGEST.seconds + (size ?? 0) / LONGEST.bytesPerSecond;
    // A slow machine may decode for long on what it has been sent already.
    const isBusy = (): boolean => relay.versions.size > 0 && !relay.isWaiting;
    const ending = await runProgram(command(use(programsOf), input), {
      stalledSeconds,
      longestSeconds,
      isBusy,
      moved,
      signal,
    });
    const { hasFailed, isWaiting, versions } = relay;
    relay.close();
    signal.throwIfAborted();
    for (const version of versions) seen.add(version);
    if (seen.size > 1) throw new NotCompared('changed');
    if (hasFailed || (!ending && isWaiting)) throw new NotCompared('stream');
    // Without a version, it never asked for the stream.
    if (!ending || versions.size === 0) throw new NotCompared('ffmpeg');
    if (relay.length !== (size ?? relay.length)) throw new NotCompared('changed');
    return ending;
  };
  return (command) => use(runQueue).add(() => run(command));
}
