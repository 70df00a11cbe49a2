import { readFileSync, statSync } from 'node:fs';
import { getNodeValue, type Node, type ParseError, parseTree, printParseErrorCode } from 'jsonc-parser';
import { badSetting, codeOf, hasCode } from '../common/errors.js';
import { clip } from '../common/text.js';
import { decodeFile } from '../common/text-file.js';

const LARGEST_FILE = 1_000_000;

/** "C:\temp\new" is good JSON, with a tab and a line break in it, so the parser alone would not notice. */
const LONE_BACKSLASH = /^"[A-Za-z]:\\"|^(?:[^\\]|\\[\\"/]|\\u[\dA-Fa-f]{4})*\\(?![\\"/]|u[\dA-Fa-f]{4})/;

/** Takes off what comes along from a web page or a chat: no-break spaces for indentation, and a code fence. */
function asTyped(text: string): string {
  return text.replace(/^[\u00a0 \t]+/gm, ' ').replace(/^ ?```\w*(?=\r?$)/gm, '');
}

function nodesOf(node: Node): Node[] {
  return [node, ...(node.children ?? []).flatMap(nodesOf)];
}

function repeatedKey({ type, children = [] }: Node): Node[] {
  const seen = new Set<unknown>();
  const keys = type === 'object' ? children.flatMap((property) => property.children?.[0] ?? []) : [];
  return keys.filter(({ value }) => seen.size === seen.add(value).size);
}

/** JSON with comments and trailing commas. */
function parseConfig(text: string, path: string): unknown {
  const at = (offset: number): string => `${path}, line ${text.slice(0, offset).split(/\r\n?|\n/).length}`;
  const errors: ParseError[] = [];
  const tree = parseTree(text, errors, { allowTrailingComma: true, allowEmptyContent: true });
  const nodes = tree ? nodesOf(tree) : [];
  const windowsPath = nodes.find(
    ({ type, offset, length }) => type === 'string' && LONE_BACKSLASH.test(text.slice(offset, offset + length)),
  );
  if (windowsPath) {
    throw badSetting(
      `${at(windowsPath.offset)}: a single backslash, as in a Windows path, starts an escape in JSON.`,
      'Double each backslash ("C:\\\\Videos"), or use forward slashes ("C:/Videos").',
    );
  }
  const [error] = errors;
  if (error) {
    const fault = printParseErrorCode(error.error).replace(/(?<=.)[A-Z]/g, ' $&');
    throw badSetting(
      `${at(error.offset)}: this is not JSON (${fault.toLowerCase()}).`,
      'Look for a missing comma or bracket. Keys and text go in straight double quotes, and comments start with //.',
    );
  }
  // It may have been cut off, and have held a stricter mode.
  if (!tree) throw badSetting(`${path} is empty.`, 'Write {} in it for the defaults, or remove it.');
  const [repeat] = nodes.flatMap(repeatedKey);
  if (repeat)
    throw badSetting(`${at(repeat.offset)}: the key "${clip(repeat.value, 60)}" is given twice.`, 'Keep one of them.');
  return getNodeValue(tree);
}

/** What the file holds, or undefined if there is no such file. */
export function readConfigFile(path: string): unknown {
  let bytes: Buffer | undefined;
  try {
    bytes = statSync(path).size > LARGEST_FILE ? undefined : readFileSync(path);
  } catch (error) {
    if (hasCode(error, 'ENOENT', 'ENOTDIR')) return undefined;
    const cause = hasCode(error, 'EISDIR') ? 'it is a folder' : codeOf(error);
    throw badSetting(`Cannot read ${path}: ${cause}.`, 'Name the file itself, and check its permissions.');
  }
  if (!bytes) throw badSetting(`${path} is over 1 MB.`, 'Check that it is the right file.');
  try {
    return parseConfig(asTyped(decodeFile(bytes).text), path);
  } catch (error) {
    if (!(error instanceof RangeError)) throw error;
    throw badSetting(`${path} is nested too deeply.`, 'Check that it is the right file.');
  }
}
