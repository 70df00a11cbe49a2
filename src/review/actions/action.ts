import type { z } from 'zod';
import { invalidArgument } from '../../common/errors.js';
import type { Work } from '../../common/work.js';
import type { ToolContext } from '../../toolkit/context.js';
import type { View } from '../html.js';
import { type ReviewSession, runTask } from '../session.js';

/** What the page's script does next: go to an address, or put parts in place of those with the same ids. */
export type Next = { go?: string; parts?: View[]; isRefused?: true };

export type Action = (session: ReviewSession, body: unknown, progress: Work['progress']) => Promise<Next>;

type Run<Shape extends z.ZodType> = (
  session: ReviewSession,
  body: z.output<Shape>,
  context: ToolContext,
) => Promise<Next>;

function parsed<Shape extends z.ZodType>(shape: Shape, body: unknown): z.output<Shape> {
  const { data, success } = shape.safeParse(body);
  if (success) return data;
  throw invalidArgument('That is not a request that this page makes.', 'Reload the page.');
}

/** An action that runs by itself, and that Stop can end. */
export function task<Shape extends z.ZodType>(shape: Shape, run: Run<Shape>): Action {
  return (session, body, progress) =>
    runTask(session, progress, async (context) => run(session, parsed(shape, body), context));
}

/** An action that must go through while a task is running. */
export function aside<Shape extends z.ZodType>(shape: Shape, run: Run<Shape>): Action {
  return async (session, body, progress) =>
    run(session, parsed(shape, body), { ...session.services, signal: new AbortController().signal, progress });
}

export function addressOf(page: 'plan' | 'change', ids: readonly string[]): string {
  return `${page}?${ids.map((id) => `id=${id}`).join('&')}`;
}
