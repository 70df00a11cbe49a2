export type LogFields = Record<string, string | number | boolean | null | undefined>;

/** The part of pino that we use. Fields are ids, counts and codes: never library text or a secret. */
export interface Log {
  info(fields: LogFields, message: string): void;
  warn(fields: LogFields, message: string): void;
  error(fields: LogFields, message: string): void;
}

/** Where a fault happened, without its message, which may quote anything. */
export function faultTrace(error: unknown): string {
  const frames = error instanceof Error ? (error.stack ?? '').split('\n').filter((line) => /^\s+at /.test(line)) : [];
  return frames.slice(0, 6).join('\n');
}
