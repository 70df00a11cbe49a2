import { statSync } from 'node:fs';
import { LRUCache } from 'lru-cache';
import { onDisk } from './folder.js';

const MOST_FILES = 1000;

/**
 * Gives a reader that parses a document again only once it has been replaced, by this process or another.
 * That makes it cheap enough to ask before every deletion, or at every key press.
 */
export function watchedReader<Value>(read: (path: string) => Value): (path: string) => Value {
  const known = new LRUCache<string, { version: string; value: Value }>({ max: MOST_FILES });
  return (path) => {
    const stats = onDisk(path, () => statSync(path, { bigint: true, throwIfNoEntry: false }));
    const version = `${stats?.ino} ${stats?.size} ${stats?.ctimeNs}`;
    const last = known.get(path);
    if (last?.version === version) return last.value;
    const value = read(path);
    known.set(path, { version, value });
    return value;
  };
}
