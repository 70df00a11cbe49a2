import type { ErrorCode } from './error-codes.js';

/** A failure that we can explain. Neither text may hold library text or a secret: both reach logs and models. */
export class AppError extends Error {
  constructor(
    readonly code: ErrorCode,
    message: string,
    /** What the reader should do about it. */
    readonly next: string,
  ) {
    super(message);
    this.name = 'AppError';
  }
}

export interface ErrorReport {
  code: ErrorCode;
  message: string;
  next: string;
}

/** Ours, or one of the system's, such as ENOENT. */
export function hasCode(error: unknown, ...codes: (ErrorCode | `E${Uppercase<string>}`)[]): boolean {
  return error instanceof Error && 'code' in error && codes.some((code) => code === error.code);
}

/** The system's code for a failure, such as EACCES, or nothing if it has none. */
export function codeOf(error: unknown): string {
  return error instanceof Error && 'code' in error ? String(error.code) : '';
}

export function invalidArgument(message: string, next: string): AppError {
  return new AppError('invalid_argument', message, next);
}

/** An unknown error is reported by its class alone, since its message may quote anything. */
export function reportError(error: unknown): ErrorReport {
  if (error instanceof AppError) return { code: error.code, message: error.message, next: error.next };
  if (error instanceof Error && error.name === 'AbortError') {
    return { code: 'cancelled', message: 'The call was cancelled.', next: 'Call it again when you are ready.' };
  }
  return {
    code: 'internal',
    message: `stashapp-mcp met an unexpected ${error instanceof Error ? error.name : 'fault'}.`,
    next: 'Check list_changes for an unfinished change, and report this with the server log.',
  };
}

/** Neither text may repeat a value: people paste keys into the wrong place. */
export function badSetting(message: string, next: string): AppError {
  return new AppError('bad_configuration', message, next);
}
