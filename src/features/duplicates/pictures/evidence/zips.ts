import { stat } from 'node:fs/promises';
import { isDeepStrictEqual } from 'node:util';
import { digestOfFile } from '../../../../common/digest.js';
import type { StoredFile } from '../../../../library/values.js';
import { localPath } from '../../../../stash/disk.js';
import type { ToolContext } from '../../../../toolkit/context.js';
import type { Member, ZipContents } from '../../copies/picture-sets.js';

/** The size of each entry that is no folder, and of each comment. Names will not do, since Stash guesses their encoding. */
async function entrySizes(path: string): Promise<number[]> {
  const { default: yauzl } = await import('yauzl');
  return new Promise((resolve, reject) => {
    yauzl.open(path, { decodeStrings: false }, (error, zip) => {
      if (error) return reject(error);
      const sizes: number[] = zip.comment.length > 0 ? [zip.comment.length] : [];
      zip.on('entry', ({ fileName, uncompressedSize, fileCommentLength }) => {
        if (fileCommentLength > 0) sizes.push(fileCommentLength);
        if (uncompressedSize > 0 || !/[\\/]$/.test(String(fileName))) sizes.push(uncompressedSize);
      });
      zip.on('error', reject).on('end', () => resolve(sizes));
    });
  });
}

const ascending = (sizes: number[]): number[] => sizes.sort((a, b) => a - b);

/**
 * Stash lists only a zip's pictures, and serves nothing else of it. So this reads the file itself, where this machine
 * can. `everyByte` also proves that it is the very file that Stash scanned.
 */
export async function lookIntoZip(
  { stash, signal }: ToolContext,
  zip: StoredFile,
  members: readonly Member[],
  everyByte: boolean,
): Promise<ZipContents> {
  const path = localPath(stash, zip.path);
  const found = path === undefined ? undefined : await stat(path).catch(() => undefined);
  if (path === undefined || !found) return 'out_of_reach';
  try {
    if (found.size !== zip.size || (everyByte && (await digestOfFile(path, 'md5', signal)) !== zip.md5))
      return 'changed';
    const known = members.map(({ file }) => file.size);
    return isDeepStrictEqual(ascending(await entrySizes(path)), ascending(known)) ? 'pictures_only' : 'more';
  } catch {
    signal.throwIfAborted();
    return 'out_of_reach';
  }
}
