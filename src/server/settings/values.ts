import { homedir } from 'node:os';
import { join, resolve } from 'node:path';
import envPaths from 'env-paths';
import { badSetting } from '../../common/errors.js';

const EXAMPLE = 'Write it as your browser shows it, such as http://localhost:9999.';

/** Text as it was meant, without the spaces and quotes that come with pasting. Nothing at all counts as unset. */
export function unquoted(text: string | undefined): string | undefined {
  const bare = text?.replace(/^[\s"'`“”‘’\u200b]+|[\s"'`“”‘’\u200b]+$/g, '');
  // Claude Desktop leaves the placeholder in for a field of its form that was not filled.
  return bare && !/^\$\{user_config\.\w+\}$/.test(bare) ? bare : undefined;
}

/** A key or token. `place` says where it came from. */
export function cleanSecret(text: string | undefined, place: string): string | undefined {
  const secret = unquoted(text)?.replace(/\s*[\r\n]\s*/g, '');
  if (secret === undefined || /^[ -~]+$/.test(secret)) return secret;
  throw badSetting(`${place} holds a character that cannot be sent in an HTTP header.`, 'Copy it again, in full.');
}

export interface Address {
  /** With its sub-path, and with no trailing slash or query. */
  url: string;
  /** From `?apikey=`, which Stash puts in its links. */
  apiKey?: string;
}

export function parseAddress(text: string, place: string): Address {
  const given = unquoted(text) ?? '';
  const full = /^(https?:|[a-z][\w+.-]*:\/\/)/i.test(given) ? given : `http://${given}`;
  // A bare port would pass for an IP address written as one number.
  const url = URL.canParse(full) && !/^(\d+\/?$|\/(?!\/))/.test(given) ? new URL(full) : undefined;
  if (!url || !['http:', 'https:'].includes(url.protocol))
    throw badSetting(`${place} is not an http or https address.`, EXAMPLE);
  if (url.username || url.password) {
    throw badSetting(
      `${place} holds a user name or password, which Stash's API does not take.`,
      'Take them out of the address, and set STASH_API_KEY to the key under Settings > Security in Stash.',
    );
  }
  const path = url.pathname.replace(/\/{2,}/g, '/').replace(/(\/(graphql|playground))?\/?$/i, '');
  const key = [...url.searchParams].find(([name]) => name.toLowerCase() === 'apikey')?.[1];
  return { url: url.origin + path, apiKey: cleanSecret(key, `The key in ${place}`) };
}

/** Clients start us in any folder and with no shell, so `~` and relative paths are ours to work out. */
export function absolutePath(path: string, base: string): string {
  const given = unquoted(path) ?? '.';
  return resolve(base, /^~($|[\\/])/.test(given) ? join(homedir(), given.slice(2)) : given);
}

/** "Read-Only", "READ_ONLY" and "readonly" are one word. */
export function matchWord<Word>(text: string, words: readonly Word[]): Word | undefined {
  const form = (word: unknown): string =>
    String(word)
      .toLowerCase()
      .replace(/[\s_-]/g, '');
  return words.find((word) => form(word) === form(unquoted(text) ?? ''));
}

/** Where this system keeps a user's settings and data. */
export function userFolders(): { config: string; data: string } {
  return envPaths('stashapp-mcp', { suffix: '' });
}
