// The API for embedders and extensions. Whatever is exported here is promised; everything else may change.
export { z } from 'zod';
export { AppError } from './common/errors.js';
export type { Log } from './common/log.js';
export type { SettingsInput as Settings } from './config/settings.js';
export { createServer, type ServerOptions, type StashServer, ToolRegistry } from './embedding/create-server.js';
export { defineExtension, type Extension, type ExtensionContext } from './extensions/contract.js';
export { defineTool, type Edits, type ToolContext } from './extensions/define-tool.js';
export { PromptLibrary } from './prompts/library.js';
export { type Category, type Mode, SafetyGuard } from './safety/guard.js';
export type { StartOptions } from './server/host.js';
export type { Envelope } from './server/present.js';
export type { Tool } from './tools/tool.js';

/** Starts a stand-in Stash with a sample library, to try things on. Give its `url` as `settings.stash.url`. */
export async function startSandbox(): Promise<{ url: string; stop(): Promise<void> }> {
  const { url, stop } = await (await import('./sandbox/index.js')).startSandbox();
  return { url, stop };
}
