import type { z } from 'zod';
import { ERROR_CODES } from '../src/common/error-codes.js';
import { isObject } from '../src/common/json.js';
import { createChecks } from '../src/features/browse/checks/validate.js';
import { TOOLS } from '../src/features/index.js';
import { type Attribute, attributesOf } from '../src/library/attributes.js';
import { ENTITY_TYPES } from '../src/library/entities.js';
import { settingsByName, settingsSchema } from '../src/server/settings/parse.js';
import { SETTINGS } from '../src/server/settings/schema.js';
import { listed, withoutNoise } from '../src/server/tool-list.js';
import { CATEGORIES } from '../src/toolkit/guard.js';
import { OUTCOME } from '../src/toolkit/plans/outcome.js';
import type { Tool } from '../src/toolkit/tool.js';
import { stashTypes } from './stash-types.js';

type Schema = z.core.JSONSchema.JSONSchema;

const GENERATED = '<!-- Made by `npm run docs`. Edit scripts/reference.ts, or the code that it describes. -->';

const code = (text: unknown): string => `\`${text}\``;
const json = (value: unknown): string => `${JSON.stringify(value, null, 2)}\n`;
const page = (...blocks: string[]): string => `${blocks.filter(Boolean).join('\n\n')}\n`;
const prose = (text = ''): string => text.replace(/`[^`]*`|[<*|]/g, (hit) => (hit[0] === '`' ? hit : `\\${hit}`));

function table(heads: string[], rows: string[][]): string {
  return [heads, heads.map(() => '---'), ...rows].map((cells) => `| ${cells.join(' | ')} |`).join('\n');
}

function typeOf(schema: unknown): string {
  if (!isObject(schema)) return 'any';
  const { type = 'any', items, anyOf, properties, minimum, maximum } = schema as Schema;
  const options = (schema as Schema).enum ?? ('const' in schema ? [schema.const] : undefined);
  if (options) return options.map(code).join(', ');
  if (anyOf) return anyOf.map(typeOf).join(' or ');
  if (type === 'array') return `list of ${typeOf(items)}`;
  if (properties && Object.keys(properties).length > 0) return `{${Object.keys(properties).map(code).join(', ')}}`;
  return minimum !== undefined && maximum !== undefined ? `${type}, ${minimum} to ${maximum}` : String(type);
}

function row(name: string, schema: Schema, isRequired = false): string[] {
  const usual = 'default' in schema ? code(JSON.stringify(schema.default)) : '';
  return [code(name), typeOf(schema), isRequired ? 'required' : usual, prose(schema.description)];
}

function toolSection(tool: Tool): string {
  const { properties = {}, required = [] } = listed(tool).inputSchema;
  const rows = Object.entries(properties).map(([name, schema]) => row(name, schema as Schema, required.includes(name)));
  const isModify = tool.category === 'modify';
  const fields = Object.keys(tool.output.shape).filter((name) => !(isModify && name in OUTCOME.shape));
  return page(
    `### ${tool.name}`,
    prose(tool.description),
    rows.length > 0 ? table(['Argument', 'Type', 'Default', 'Meaning'], rows) : '',
    `Example: ${code(JSON.stringify(tool.example))}`,
    fields.length > 0 ? `Result${isModify ? ', beside the common fields' : ''}: ${fields.map(code).join(', ')}.` : '',
  ).trim();
}

function toolsPage(): string {
  const inCategory = (category: string): Tool[] => TOOLS.filter((tool) => tool.category === category);
  const links = (category: string): string[] => inCategory(category).map(({ name }) => `[${name}](#${name})`);
  return page(
    GENERATED,
    '# Tools',
    'Your assistant calls these tools for you, so you need this page only to write scripts or to check what it did. Each example gives the arguments of one call on the sample library, where `PLAN_ID` and `CHANGE_ID` come from an earlier result and `nas` is a [second library](sync.md). [Searching](library.md) explains `filter`.',
    table(
      ['Category', 'Tools'],
      CATEGORIES.map((category) => [category, links(category).join(', ')]),
    ),
    'Every result is `{status, data, error, execution_time_ms}`, with the same rendered as text, and stays under 40,000 bytes. Ids are strings. A list goes on from its `next_cursor`.',
    table(
      ['`status`', 'Meaning'],
      [
        ['`success`', '`data` holds the answer.'],
        ['`needs_confirmation`', 'Nothing was written. `data` holds `plan_id` and the preview; `apply_plan` goes on.'],
        ['`running`', 'Not done after 20 s. `get_status` with `data.job_id` waits for the answer.'],
        ['`denied`', 'The safety settings or the person refused.'],
        ['`error`', '`error` is `{code, message, next}`.'],
      ],
    ),
    `With \`dry_run: true\` a modify tool gives its plan and writes nothing. Once a plan has run, the result has these common fields: ${Object.keys(OUTCOME.shape).map(code).join(', ')}.`,
    ...CATEGORIES.flatMap((category) => [`## ${category}`, ...inCategory(category).map(toolSection)]),
  );
}

function configurationPage(): string {
  const leaves = settingsByName(withoutNoise(settingsSchema())).filter(([, schema]) => !schema.properties);
  return page(
    GENERATED,
    '# Configuration',
    'Flags come first, then the environment, then the config file, then the defaults. No secret belongs in the file. `stashapp-mcp doctor` shows which file is read.',
    table(
      ['Variable', 'Meaning'],
      [
        [
          '`STASH_URL`',
          'Stands in for `stash.url`. `--stash-url` replaces both, and then a key that was set beside another `STASH_URL` is not sent',
        ],
        ['`STASH_API_KEY`', 'The key under Settings > Security in Stash, if it has a password'],
        ['`STASHAPP_MCP_TOKEN`', 'The bearer token of the [network transports](clients.md#network-transports)'],
        ['`STASHAPP_MCP_READ_ONLY_TOKEN`', 'A second token, which grants read_only'],
        [
          '`STASHAPP_MCP_COMMAND_PREFIX`',
          'Goes before the commands that results print, as in [Docker](clients.md#docker)',
        ],
        [
          '`NODE_EXTRA_CA_CERTS`',
          'The PEM file of a self-signed certificate, or of its authority. The certificate must list the host in `STASH_URL`',
        ],
      ],
    ),
    '## Folders',
    'The file is the one that `--config` names, or else `mcp.config.json` in the config folder. The working directory is never searched. Plans and journals are in the data folder, one folder for each Stash.',
    table(
      ['System', 'Config folder', 'Data folder'],
      [
        ['Linux', '`~/.config/stashapp-mcp`', '`~/.local/share/stashapp-mcp`'],
        ['macOS', '`~/Library/Preferences/stashapp-mcp`', '`~/Library/Application Support/stashapp-mcp`'],
        ['Windows', '`%APPDATA%\\stashapp-mcp\\Config`', '`%LOCALAPPDATA%\\stashapp-mcp\\Data`'],
      ],
    ),
    'On Linux, `XDG_CONFIG_HOME` and `XDG_DATA_HOME` move them. On any system, `--data-dir` names the data folder.',
    '## Settings',
    '[mcp.config.json](../mcp.config.json) shows the defaults. With `$schema` pointing at [mcp.config.schema.json](../mcp.config.schema.json), an editor completes and checks the keys.',
    table(
      ['Key', 'Type', 'Default', 'Meaning'],
      leaves.map(([name, schema]) => row(name, schema)),
    ),
    '## How the file is read',
    [
      '- Comments, trailing commas, a byte-order mark and UTF-16 are fine. So are `"read-only"` for `read_only`, `"20"` for 20, and one word in place of a list.',
      '- An address may lack its scheme, and end in a slash or `/graphql`. One with a user name or password is refused. An `?apikey=` is taken out, and used if no other key is set.',
      '- A folder may start with `~`. A relative one starts from the folder of the file. Write Windows paths with `/` or `\\\\`.',
      '- An unknown or repeated key, a bad value, an empty file, or a misspelt name in `blocked_tools` or `hide_fields` stops the start with exit code 2. Nothing falls back to a default. A later Stash may add fields, and `extensions` may add tools, so there only a near miss is refused. The names of keeper rules are checked when a tool first needs them.',
    ].join('\n'),
  );
}

function fieldsPage(): string {
  const isShared = ({ name }: Attribute): boolean => ENTITY_TYPES.every((type) => attributesOf(type).has(name));
  const isOfImages = ({ name }: Attribute): boolean => attributesOf('image').has(name);
  const names = (attributes: Attribute[]): string =>
    attributes.map(({ name, field }) => `${name}${field?.optional ? '†' : ''}`).join(', ');
  const ofScenes = [...attributesOf('scene').values()];
  const fileFacts = ofScenes.filter(({ isFileFact }) => isFileFact);
  return page(
    GENERATED,
    '# Fields and checks',
    'These are the fields that you can [filter, sort, show and export](library.md). A † marks one that only some versions of Stash have.',
    table(
      ['Of', 'Fields'],
      [
        ['Every type', names(ofScenes.filter(isShared))],
        ...ENTITY_TYPES.map((type) => [
          type,
          names([...attributesOf(type).values()].filter((each) => !isShared(each) && !each.isFileFact)),
        ]),
        ['The files of scenes, galleries and images', names(fileFacts.filter(isOfImages))],
        ['The files of scenes alone', names(fileFacts.filter((each) => !isOfImages(each)))],
      ],
    ),
    "A filter on a file's field matches by any of a record's files, and the primary file's value is shown. `orientation` is `landscape`, `portrait` or `square`, and a silent file has no `audio_codec`.",
    '## Checks',
    table(
      ['Check', 'Severity', 'Finds'],
      createChecks()
        .list()
        .map(({ name, severity, description }) => [code(name), severity, description]),
    ),
  );
}

function errorsPage(): string {
  const rows = Object.entries(ERROR_CODES)
    .sort(([a], [b]) => a.localeCompare(b))
    .map(([name, [cause, next]]) => [code(name), cause, next]);
  return page(
    GENERATED,
    '# Error codes',
    'A call that fails gives `error: {code, message, next}`, and an item that fails within a change is listed under `problems` with one of the same codes. The message names the particular cause, so read it first. If you have only a symptom, start at [Troubleshooting](troubleshooting.md).',
    table(['Code', 'Cause', 'Next step'], rows),
  );
}

/** The files that follow from the code, by their path in the repository. */
export function generatedFiles(): Record<string, string> {
  return {
    'src/stash/schema.generated.ts': stashTypes(),
    'docs/errors.md': errorsPage(),
    'docs/fields.md': fieldsPage(),
    'docs/tools.md': toolsPage(),
    'docs/configuration.md': configurationPage(),
    'mcp.config.schema.json': json({
      $schema: 'http://json-schema.org/draft-07/schema#',
      title: 'stashapp-mcp settings',
      ...withoutNoise(settingsSchema()),
    }),
    'mcp.config.json': json(SETTINGS.parse({ $schema: './mcp.config.schema.json' })),
  };
}
