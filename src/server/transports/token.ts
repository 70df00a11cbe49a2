import { randomBytes } from 'node:crypto';
import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { hasCode } from '../../common/errors.js';
import { makeFolder, onDisk, PRIVATE_FILE, readIfThere } from '../../storage/folder.js';
import { damaged } from '../../storage/stored.js';
import { cleanSecret } from '../settings/values.js';

/** The token of a server that was given none: made at first start, and kept as bare text for scripts to read. */
export function storedToken(dataFolder: string): { token: string; path: string } {
  const path = join(dataFolder, 'token');
  onDisk(path, () => {
    if (existsSync(path)) return;
    makeFolder(dataFolder);
    try {
      writeFileSync(path, `${randomBytes(32).toString('base64url')}\n`, { flag: 'wx', mode: PRIVATE_FILE });
    } catch (error) {
      // Another server, started at the same moment, was first.
      if (!hasCode(error, 'EEXIST')) throw error;
    }
  });
  const token = cleanSecret(readIfThere(path)?.toString(), path);
  if (!token) throw damaged(path);
  return { token, path };
}
