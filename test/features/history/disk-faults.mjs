// Loaded before the server, it gives the calls that move a file from the trash the faults that DISK_FAULTS names.
import fs from 'node:fs/promises';
import { syncBuiltinESMExports } from 'node:module';

const { killAt, otherDisk, full } = JSON.parse(process.env.DISK_FAULTS);
let moments = 0;
const moment = () => moments++ === killAt && process.kill(process.pid, 'SIGKILL');
const fail = (code) => Promise.reject(Object.assign(new Error(code), { code }));

for (const name of ['link', 'unlink', 'rename', 'copyFile']) {
  const real = fs[name];
  fs[name] = async (from, to) => {
    if (otherDisk && ['link', 'rename'].includes(name) && from.includes('trash')) return fail('EXDEV');
    if (name === 'copyFile') await fs.writeFile(to, 'the first bytes');
    if (name === 'copyFile' && full) return fail('ENOSPC');
    moment();
    await real(from, to);
    moment();
  };
}
syncBuiltinESMExports();
