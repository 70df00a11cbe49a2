import { z } from 'zod';
import type { Item, Loss } from '../../../changes/plan.js';
import { type AsPrimary, conflict } from '../../../changes/steps/kind.js';
import { coalesce } from '../../../common/coalesce.js';
import { AppError } from '../../../common/errors.js';
import type { ToolContext } from '../../../toolkit/context.js';
import { RESOLVE_OPTIONS, type ResolveOptions, withConfigured } from '../judge/options.js';

/** An item, and its losses with today's ids. */
export type Planned = { item: Item; losses: Loss[] };

/** How the losses of one type of record are judged. Each gives the refusal, if there is one. */
export interface Judge {
  atStart(planned: Planned): AppError | undefined;
  /** On facts that are read just before a deletion. */
  lastLook(planned: Planned, asPrimary: AsPrimary): Promise<AppError | undefined>;
  /** The person may decide while a long plan runs, so this reads their decisions anew each time. */
  objection(planned: Planned): AppError | undefined;
}

const OPTIONS = z.object(RESOLVE_OPTIONS);

export const deletesFile = ({ action }: Pick<Loss, 'action'>): boolean => action === 'delete_file';

export function optionsOf(context: ToolContext, loss: Loss | undefined): ResolveOptions {
  return withConfigured(context, OPTIONS.parse(loss?.options));
}

export function spokenAgainst(codes: readonly string[], more = ''): AppError {
  return conflict(`Since the plan was made, this has come to speak against it: ${codes.join(', ')}.${more}`);
}

/** A decline can be taken back, and leaves the plan open. */
export function objected({ hold }: { hold: string }, explanation: string): AppError {
  return new AppError(hold === 'declined' ? 'declined' : 'conflict', explanation, '');
}

/** Last looks that come together share one fresh read. */
export function sharedRead<Facts>(
  read: (all: readonly Planned[]) => Promise<Facts>,
): (planned: Planned) => Promise<Facts> {
  return coalesce(async (all: readonly Planned[]) => new Array<Facts>(all.length).fill(await read(all)));
}
