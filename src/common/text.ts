// Controls, direction overrides, zero-width spaces and tag characters can hide instructions from a person.
// Line breaks, tabs and the joiners that Persian, Indic scripts and emoji need are kept.
const INVISIBLE = /(?![\n\t\u200c\u200d])[\p{Cc}\p{Cf}\p{Cs}\u2028\u2029]|[\u{e0100}-\u{e01ef}]/gu;
const KEY_IN_URL = /([?&]apikey=)[^&\s"']+/gi;
const SHORTEST_SECRET = 6;

export function stripInvisible(text: string): string {
  return text.replace(INVISIBLE, '');
}

export function redactSecrets(text: string, secrets: readonly string[]): string {
  return secrets
    .filter((secret) => secret.length >= SHORTEST_SECRET)
    .reduce((result, secret) => result.replaceAll(secret, '[redacted]'), text.replace(KEY_IN_URL, '$1[redacted]'));
}

export function clip(text: string, length: number): string {
  return text.length > length ? stripInvisible(`${text.slice(0, length - 1)}…`) : text;
}

const UNITS = ['B', 'kB', 'MB', 'GB', 'TB', 'PB'];

export function formatBytes(bytes: number): string {
  const power = Math.min(Math.floor(Math.log10(Math.max(bytes, 1)) / 3), UNITS.length - 1);
  const amount = bytes / 1000 ** power;
  return `${Number(amount.toFixed(amount < 100 ? 1 : 0))} ${UNITS[power]}`;
}

/** 1,234,567. The first `toLocaleString` of a process would take longer than a small search. */
export function formatCount(amount: number): string {
  return String(amount).replace(/^\d+/, (whole) => whole.replace(/\B(?=(\d{3})+$)/g, ','));
}

/** 1:02:03, or 2:03 under an hour. */
export function formatDuration(seconds: number): string {
  const whole = Math.round(seconds);
  const two = (part: number): string => String(part).padStart(2, '0');
  const [hours, minutes] = [Math.floor(whole / 3600), Math.floor(whole / 60) % 60];
  return `${hours > 0 ? `${hours}:${two(minutes)}` : minutes}:${two(whole % 60)}`;
}

/** The last part of a path as Stash reports it, whichever system Stash runs on. */
export function baseName(path: string): string {
  return path.slice(Math.max(path.lastIndexOf('/'), path.startsWith('/') ? -1 : path.lastIndexOf('\\')) + 1);
}

/** A file's name without its ending. */
export function stemOf(path: string): string {
  return baseName(path).replace(/\.[^.]*$/, '');
}
