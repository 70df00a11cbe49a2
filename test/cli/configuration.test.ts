import { mkdirSync, writeFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { dirname, join } from 'node:path';
import fc from 'fast-check';
import { afterEach, beforeEach, describe, expect, test, vi } from 'vitest';
import { loadConfiguration } from '../../src/cli/configuration.js';
import { AppError } from '../../src/common/errors.js';
import { tempFolder } from '../support/client.js';

const CLEAN = '{\n  "safety": {"mode": "read_only"},\n  "remotes": {"büro": {"url": "http://nas:9999"}}\n}\n';
const SECRET = 'SECRET-0123456789';

let path: string;
beforeEach(() => {
  path = join(tempFolder(), 'mcp.config.json');
});
afterEach(() => vi.unstubAllEnvs());

function load(content: string | Buffer | object, flags = {}) {
  writeFileSync(path, typeof content === 'string' || Buffer.isBuffer(content) ? content : JSON.stringify(content));
  return loadConfiguration({ config: path, ...flags });
}

function refusalOf(...args: Parameters<typeof load>) {
  try {
    load(...args);
  } catch (error) {
    if (error instanceof AppError) return `${error.message} ${error.next}`;
    throw error;
  }
  throw new Error('It was accepted.');
}

describe('the file as people save it', () => {
  test.each<[string, string | Buffer]>([
    ['a byte-order mark', `\ufeff${CLEAN}`],
    ['CRLF', CLEAN.replaceAll('\n', '\r\n')],
    [
      'comments and trailing commas',
      `// mine\n${CLEAN.replace('"read_only"}', '"read_only", /* safe */}').replace('}}', '},},')}`,
    ],
    ['UTF-16 from PowerShell', Buffer.from(`\ufeff${CLEAN}`, 'utf16le')],
    ['UTF-16 with no mark', Buffer.from(CLEAN, 'utf16le')],
    ['big-endian UTF-16', Buffer.from(`\ufeff${CLEAN}`, 'utf16le').swap16()],
    ['a Windows code page', Buffer.from(CLEAN, 'latin1')],
    ['indentation pasted from a web page', CLEAN.replaceAll('  ', '\u00a0\u00a0')],
    ['a code fence', `\`\`\`json\n${CLEAN}\`\`\`\n`],
    ['read-only', CLEAN.replace('read_only', 'read-only')],
    ['READ_ONLY', CLEAN.replace('read_only', ' READ_ONLY ')],
    ['null for what is not set', CLEAN.replace('{\n', '{"export_dir": null,')],
  ])('%s', (_name, content) => {
    expect(load(content)).toEqual(load(CLEAN));
  });

  test('numbers, truth values and lists may be written as text', () => {
    const { settings } = load({
      stash: { max_requests_per_second: '5', sql_reads: 'False' },
      safety: { max_undo_stack: '7', require_confirmation_for: 'Export', blocked_tools: 'Delete-Scene, undo' },
      privacy: { allow_images: 'TRUE', hide_fields: ['Title', 'files.path'] },
    });
    expect(settings).toMatchObject({
      stash: { max_requests_per_second: 5, sql_reads: false },
      safety: { max_undo_stack: 7, require_confirmation_for: ['export'], blocked_tools: ['delete_scene', 'undo'] },
      privacy: { allow_images: true, hide_fields: ['title', 'path'] },
    });
  });

  test('folders start from the home folder or from the file', () => {
    expect(load({ export_dir: '~/out', prompts_dir: 'mine', extensions: ['../more'] }).settings).toMatchObject({
      export_dir: join(homedir(), 'out'),
      prompts_dir: join(dirname(path), 'mine'),
      extensions: [join(dirname(path), '..', 'more')],
    });
  });

  test('a Windows path with doubled backslashes is taken', () => {
    expect(load('{"export_dir": "C:\\\\temp\\\\new\\\\"}').settings.export_dir).toContain('temp');
  });
});

describe('a mistake stops the start, and is named', () => {
  test.each<[string | object, string]>(
    [
      [{ saftey: {} }, 'did you mean safety?'],
      [{ safety: { blockedTools: [] } }, 'did you mean safety.blocked_tools?'],
      [{ mode: 'read_only' }, 'did you mean safety.mode?'],
      [{ remotes: { nas: { url: 'nas', ulr: 'nas' } } }, 'did you mean remotes.NAME.url?'],
      [{ safety: { mode: 'readonyl' } }, 'safety.mode must be one of read_only'],
      [{ safety: { mode: '' } }, 'safety.mode'],
      [{ safety: { mode: null } }, 'safety.mode'],
      [{ safety: null }, 'safety'],
      [{ safety: { allow_permanent_delete: 'no' } }, 'safety.allow_permanent_delete'],
      [{ safety: { require_confirmation_for: '' } }, 'safety.require_confirmation_for'],
      [{ safety: { require_confirmation_for: ['modfy'] } }, 'must be one of query'],
      [{ safety: { blocked_tools: ['delete_scenes'] } }, 'did you mean delete_scene?'],
      [{ safety: { blocked_tools: ['remove_everything'] } }, 'safety.blocked_tools'],
      [{ safety: { blocked_tools: ['purge_file'] }, extensions: ['mine'] }, 'did you mean purge_files?'],
      [{ privacy: { hide_fields: ['titel'] } }, 'did you mean title?'],
      [{ stash: { url: '9999' } }, 'stash.url is not an http'],
      [{ stash: { url: 'ftp://nas' } }, 'stash.url is not an http'],
      ['{"export_dir": "C:\\Users\\me"}', 'line 1: a single backslash'],
      ['{\n"export_dir": "C:\\temp\\new"}', 'line 2: a single backslash'],
      ['{"export_dir": "D:\\"}', 'a single backslash'],
      ['{"export_dir": "\\\\nas\\share"}', 'a single backslash'],
      ['{"safety": {"mode": "read_only"},\n"safety": {}}', 'line 2: the key "safety" is given twice'],
      ['{"safety": {"mode": "read_only"}\n"stash": {}}', 'line 2: this is not JSON (comma expected)'],
      ['{"safety": {"mode": "read_', 'not JSON'],
      ['', 'is empty'],
      ['[]', 'expected object'],
      ['null', 'expected object'],
      ['['.repeat(100_000), 'nested too deeply'],
    ].map(([content, words]) => [words, content]) as [string, string | object][],
  )('%s', (words, content) => {
    expect(refusalOf(content)).toContain(words);
  });

  test('a bad --mode, and a --config that is not there', () => {
    expect(refusalOf({}, { mode: '' })).toContain('--mode must be one of');
    expect(refusalOf({}, { config: `${path}.gone` })).toContain('There is no file');
    expect(refusalOf({}, { config: dirname(path) })).toContain('it is a folder');
  });

  test.each([
    { stash: { api_key: SECRET } },
    { stash: { url: `http://me:${SECRET}@nas:9999` } },
    { stash: { url: `http://nas:port/?apikey=${SECRET}` } },
    { remotes: { nas: { url: `me:${SECRET}@nas` } } },
    { remotes: { nas: { url: 'nas', api_key_env: SECRET } } },
  ])('a secret in the wrong place is not repeated: %j', (content) => {
    expect(refusalOf(content)).not.toContain(SECRET);
  });

  test("an extension's tool may be blocked", () => {
    const { safety } = load({ safety: { blocked_tools: ['post_webhook'] }, extensions: ['mine'] }).settings;
    expect(safety.blocked_tools).toEqual(['post_webhook']);
  });

  test('a damaged file never gives a looser mode, nor a crash', () => {
    const damage = fc.tuple(fc.nat(CLEAN.length), fc.nat(6), fc.string({ maxLength: 3, unit: 'binary-ascii' }));
    const property = fc.property(damage, ([at, length, insert]) => {
      try {
        return load(CLEAN.slice(0, at) + insert + CLEAN.slice(at + length)).settings.safety.mode === 'read_only';
      } catch (error) {
        return error instanceof AppError;
      }
    });
    fc.assert(property, { seed: 6, numRuns: 300 });
  });
});

describe('addresses and keys', () => {
  test.each([
    ['nas:9999', 'http://nas:9999'],
    [' "HTTP://NAS:9999/" ', 'http://nas:9999'],
    ['192.168.1.5:9999/graphql', 'http://192.168.1.5:9999'],
    ['https://home.example/stash/graphql/', 'https://home.example/stash'],
    ['https://home.example:443//stash/#top', 'https://home.example/stash'],
    ['[::1]:9999', 'http://[::1]:9999'],
  ])('%s', (given, url) => {
    vi.stubEnv('STASH_URL', given);
    const { settings } = load({ remotes: { nas: { url: given } } });
    expect([settings.stash.url, settings.remotes.nas.url]).toEqual([url, url]);
  });

  test.each([` ${SECRET}\r\n`, `"${SECRET}"`, `' ${SECRET} '`, `“${SECRET}”`])('the key %j', (given) => {
    vi.stubEnv('STASH_API_KEY', given).stubEnv('NAS_KEY', given);
    const configuration = load({ remotes: { nas: { url: 'nas', api_key_env: 'NAS_KEY' } } });
    expect(configuration).toMatchObject({ apiKey: SECRET, remoteKeys: { nas: SECRET } });
  });

  test('a key in an address is taken out of it', () => {
    const url = `nas/graphql?apikey=${SECRET}`;
    const { settings, apiKey, remoteKeys } = load({ stash: { url }, remotes: { nas: { url } } });
    expect([apiKey, remoteKeys.nas]).toEqual([SECRET, SECRET]);
    expect(JSON.stringify(settings)).not.toContain(SECRET);
  });

  test.each(['', ' ', '""', `\${user_config.api_key}`])('the variable %j is not set', (given) => {
    vi.stubEnv('STASH_URL', given).stubEnv('STASH_API_KEY', given);
    expect(load({ stash: { url: 'nas' } })).toMatchObject({
      apiKey: undefined,
      settings: { stash: { url: 'http://nas' } },
    });
  });

  test("flags come before the environment, and that before the user's own file", () => {
    const folder = join(tempFolder(), 'stashapp-mcp');
    mkdirSync(folder);
    writeFileSync(join(folder, 'mcp.config.json'), '{"stash": {"url": "file"}, "safety": {"mode": "full_access"}}');
    vi.stubEnv('XDG_CONFIG_HOME', dirname(folder));
    const config = process.platform === 'linux' ? undefined : join(folder, 'mcp.config.json');
    expect(loadConfiguration({ config }).settings).toMatchObject({
      stash: { url: 'http://file' },
      safety: { mode: 'full_access' },
    });
    vi.stubEnv('STASH_URL', 'variable');
    expect(loadConfiguration({ config, mode: 'Read-Only' }).settings).toMatchObject({
      stash: { url: 'http://variable' },
      safety: { mode: 'read_only' },
    });
  });
});
