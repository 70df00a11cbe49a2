import type { ServerContext } from '@modelcontextprotocol/server';
import type { Work } from '../common/work.js';

const QUIET_MS = 200;

/**
 * Tells the client how far a call is, if it asked. The protocol wants a number that rises with every notification,
 * while each of our phases counts from 0 and a heartbeat repeats itself, so each phase starts where the last one stood.
 */
export function progressFor({ mcpReq }: ServerContext): Work['progress'] {
  const progressToken = mcpReq._meta?.progressToken;
  let last = { at: Number.NEGATIVE_INFINITY, done: 0, message: '', progress: 0 };
  return (done, total, message): void => {
    const at = performance.now();
    if (progressToken === undefined || at - last.at < QUIET_MS) return;
    const step = message === last.message && done >= last.done ? done - last.done : done;
    const progress = last.progress + Math.max(step, 1);
    last = { at, done, message, progress };
    const params = {
      progressToken,
      progress,
      ...(total > 0 && { total: progress + Math.max(total - done, 0) }),
      message: total > 0 ? `${message}: ${done} of ${total}` : message,
    };
    mcpReq.notify({ method: 'notifications/progress', params }).catch(() => undefined);
  };
}
