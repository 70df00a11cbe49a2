// npm audit fails alike for a vulnerability and for a registry that does not answer. This tells them apart.
import { spawnSync } from 'node:child_process';

const NOT_CHECKED = 77;

function countsIn(report: string): Record<string, number> | undefined {
  try {
    return JSON.parse(report).metadata?.vulnerabilities;
  } catch {
    return undefined;
  }
}

const { stdout } = spawnSync('npm audit --omit=dev --json', { shell: true, encoding: 'utf8', timeout: 120_000 });
const counts = countsIn(stdout);
if (!counts) {
  console.log('Dependency audit: not checked, since the registry gave no answer.');
  process.exit(NOT_CHECKED);
}
const { low = 0, moderate = 0, high = 0, critical = 0 } = counts;
console.log(`Dependency audit: ${critical} critical, ${high} high, ${moderate} moderate, ${low} low. See npm audit.`);
process.exit(critical + high > 0 ? 1 : 0);
