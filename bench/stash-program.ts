/** The Stash program from which a benchmark starts its own throw-away servers. */
export function stashProgram(variable = 'STASH_BIN'): string {
  const program = process.env[variable];
  if (program) return program;
  console.error(`Set ${variable} to a Stash program, 0.30 or later.`);
  process.exit(2);
}
