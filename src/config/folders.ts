import envPaths from 'env-paths';

/** Where this system keeps a user's settings and data. */
export function userFolders(): { config: string; data: string } {
  return envPaths('stashapp-mcp', { suffix: '' });
}
