import { execSync } from 'node:child_process';
import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { packageRoot } from '../../src/common/package.js';
import { generateContent, messages, responses } from './model-apis.js';
import type { ModelApi } from './scripted-model.js';

const VERSIONS = {
  '@openai/codex': '0.177.3',
  '@anthropic-ai/claude-code': '2.1.357',
  '@google/gemini-cli': '0.72.0',
};

/** They are large and no dependencies of ours, so they are installed apart, once. */
const FOLDER =
  process.env.CLIENTS_FOLDER ??
  join(packageRoot(), 'node_modules', '.cache', `clients-${Object.values(VERSIONS).join('-')}`);
export const CLIENTS_BIN = join(FOLDER, 'node_modules', '.bin');

const MADE_UP_KEY = 'made-up-key';
const PROMPT = 'Clean up my duplicates.';

export function installClients() {
  if (CLIENTS.every(({ command }) => existsSync(join(CLIENTS_BIN, command[0])))) return;
  write(join(FOLDER, 'package.json'), JSON.stringify({ private: true, dependencies: VERSIONS }));
  execSync('npm install --no-audit --no-fund --loglevel=error', { cwd: FOLDER, stdio: 'inherit' });
}

function write(path: string, content: string) {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, content);
}

interface Setting {
  home: string;
  modelUrl: string;
  /** What `stashapp-mcp setup` printed for this client. */
  printed: string;
  env: Record<string, string>;
}

export interface RealClient {
  title: string;
  /** As `setup` calls it. */
  name: string;
  api: ModelApi;
  /** One request, with nobody at the keyboard, and with every tool of ours allowed. */
  command: string[];
  /** Its made-up key, and what switches its telemetry and update checks off. */
  env(modelUrl: string): Record<string, string>;
  configure(setting: Setting): void;
}

const CODEX: RealClient = {
  title: 'Codex',
  name: 'codex',
  api: responses,
  command: ['codex', 'exec', '--skip-git-repo-check', PROMPT],
  env: () => ({ MODEL_KEY: MADE_UP_KEY }),
  configure({ home, modelUrl, printed }) {
    const own = `
        model = "scripted"
        model_provider = "scripted"
        check_for_update_on_startup = false
        analytics.enabled = false
        feedback.enabled = false
        otel.metrics_exporter = "none"
        features = { apps = false, plugins = false, shell_snapshot = false, daemon_auto_start = false, daemon_updates = false }
        model_providers.scripted = { name = "scripted", base_url = "${modelUrl}/v1", env_key = "MODEL_KEY" }`;
    // Unless the server is required, the first turn does not wait for it.
    const more = 'default_tools_approval_mode = "approve"\nrequired = true\nstartup_timeout_sec = 120';
    const allowed = printed.replace('\n', `\n${more}\n`);
    write(join(home, '.codex', 'config.toml'), `${own}\n${allowed}`);
  },
};

export const CLIENTS: RealClient[] = [
  CODEX,
  // Here it says yes by itself to any question that has no field.
  {
    ...CODEX,
    title: 'Codex with full access',
    command: [...CODEX.command, '--dangerously-bypass-approvals-and-sandbox'],
  },
  {
    title: 'Claude Code',
    name: 'claude-code',
    api: messages,
    command: ['claude', '--print', PROMPT, '--allowedTools', 'mcp__stash'],
    env: (modelUrl) => ({
      ANTHROPIC_BASE_URL: modelUrl,
      ANTHROPIC_API_KEY: MADE_UP_KEY,
      CLAUDE_CODE_DISABLE_NONESSENTIAL_TRAFFIC: '1',
      DISABLE_TELEMETRY: '1',
      DISABLE_AUTOUPDATER: '1',
      MCP_TIMEOUT: '120000',
    }),
    configure: ({ home, printed, env }) => void execSync(printed, { cwd: home, env }),
  },
  {
    title: 'Gemini CLI',
    name: 'gemini-cli',
    api: generateContent,
    command: ['gemini', '--model', 'gemini-2.5-pro', '--approval-mode', 'yolo', '--prompt', PROMPT],
    env: (modelUrl) => ({
      GOOGLE_GEMINI_BASE_URL: modelUrl,
      GEMINI_API_KEY: MADE_UP_KEY,
      GEMINI_CLI_TRUST_WORKSPACE: 'true',
    }),
    configure({ home, printed }) {
      const own = {
        general: { enableAutoUpdate: false, enableAutoUpdateNotification: false },
        privacy: { usageStatisticsEnabled: false },
        telemetry: { enabled: false },
        security: { auth: { selectedType: 'gemini-api-key' } },
      };
      write(join(home, '.gemini', 'settings.json'), JSON.stringify({ ...own, ...JSON.parse(printed) }));
    },
  },
];
