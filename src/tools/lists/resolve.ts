import { diffScenesTool } from '../analyze/diff-scenes.js';
import { smartResolveTool } from '../analyze/smart-resolve.js';
import { deleteSceneTool } from '../modify/delete-scene.js';
import { purgeFilesTool } from '../modify/purge-files.js';
import { syncSceneTool } from '../modify/sync-scene.js';
import type { Tool } from '../tool.js';

export const resolveTools: Tool[] = [smartResolveTool, diffScenesTool, syncSceneTool, deleteSceneTool, purgeFilesTool];
