import { z } from 'zod';
import { RESOLVE_OPTIONS } from '../../features/duplicates/index.js';
import { COMMON_SETTINGS } from '../../toolkit/settings.js';

/** The shape of mcp.config.json. */
export const SETTINGS = COMMON_SETTINGS.extend({
  resolve: z.strictObject(RESOLVE_OPTIONS).prefault({}).describe("Default values for smart_resolve's arguments"),
});

export type SettingsInput = z.input<typeof SETTINGS>;
