// The API for embedders and extensions. Whatever is exported here is promised; everything else may change.

export { z } from 'zod';
export type { Log } from './common/log.js';
export { createServer, type ServerOptions, type StashServer, ToolRegistry } from './server/create-server.js';
export { AppError, defineExtension, type Extension, type ExtensionContext } from './server/extensions/contract.js';
export { defineTool, type Edits, type ToolContext } from './server/extensions/define-tool.js';
export type { StartOptions } from './server/host.js';
export type { SettingsInput as Settings } from './server/settings/schema.js';
export { type Category, type Mode, SafetyGuard } from './toolkit/guard.js';
export type { Envelope } from './toolkit/reply.js';
export { PromptLibrary } from './toolkit/templates/prompt-library.js';
export type { Tool } from './toolkit/tool.js';

/** Starts a stand-in Stash with a sample library, to try things on. Give its `url` as `settings.stash.url`. */
export async function startSandbox(): Promise<{ url: string; stop(): Promise<void> }> {
  const { url, stop } = await (await import('./sandbox/index.js')).startSandbox();
  return { url, stop };
}
