import { type ErrorReport, reportError } from '../common/errors.js';
import type { Picture } from '../stash/media.js';

export const STATUSES = ['success', 'needs_confirmation', 'running', 'denied', 'error'] as const;
export type Status = (typeof STATUSES)[number];

interface ReplyParts {
  status?: Status;
  data?: object | null;
  error?: ErrorReport | null;
  /** Renders `data`. A failure with no data needs none. */
  template?: string;
  /** Shown to the model as images. */
  pictures?: Picture[];
  /** From the templates that were rendered into `data`, such as a summary or a note. The pipeline fills it in. */
  nextSteps?: Iterable<string>;
}

/** A tool's answer, before it is redacted, capped and rendered. Most tools just return their data. */
export class Reply {
  readonly status: Status;
  readonly data: object | null;
  readonly error: ErrorReport | null;
  readonly template?: string;
  readonly pictures: Picture[];
  readonly nextSteps: readonly string[];

  constructor({ status = 'success', data = null, error, template, pictures = [], nextSteps = [] }: ReplyParts) {
    this.status = status;
    this.data = data;
    this.error = error ?? null;
    this.template = template;
    this.pictures = pictures;
    this.nextSteps = [...nextSteps];
  }
}

export type Envelope = {
  status: Status;
  data: Record<string, unknown> | null;
  error: ErrorReport | null;
  execution_time_ms: number;
};

export interface CallResult {
  envelope: Envelope;
  /** The same result, for reading. */
  text: string;
  pictures: Picture[];
}

export function failure(error: unknown): Reply {
  return new Reply({ status: 'error', error: reportError(error) });
}
