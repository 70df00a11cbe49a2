import { homedir } from 'node:os';
import { delimiter, join } from 'node:path';
import { findIn } from '../features/duplicates/index.js';

/** The full path of an ffmpeg on the PATH, or where Homebrew, MacPorts, winget, Scoop, Chocolatey or Stash puts it. */
export function findFfmpeg(): string | undefined {
  const { PATH = '', LOCALAPPDATA = '', ProgramData = '', STASH_CONFIG_FILE = '' } = process.env;
  const folders = [
    ...PATH.split(delimiter),
    ...['/opt/homebrew/bin', '/usr/local/bin', '/home/linuxbrew/.linuxbrew/bin', '/opt/local/bin'],
    join(LOCALAPPDATA, 'Microsoft', 'WinGet', 'Links'),
    join(homedir(), 'scoop', 'shims'),
    join(ProgramData, 'chocolatey', 'bin'),
    join(STASH_CONFIG_FILE, '..'),
    join(homedir(), '.stash'),
  ];
  return findIn(folders, 'ffmpeg');
}

/** By the package manager that a Linux system has. */
const LINUX_COMMANDS = {
  apt: 'sudo apt install ffmpeg',
  dnf: 'sudo dnf install ffmpeg',
  pacman: 'sudo pacman -S ffmpeg',
  zypper: 'sudo zypper install ffmpeg',
  apk: 'sudo apk add ffmpeg',
};

export function installCommand(platform: NodeJS.Platform): string {
  if (platform === 'darwin') return 'brew install ffmpeg';
  if (platform === 'win32') return 'winget install Gyan.FFmpeg';
  const found = Object.entries(LINUX_COMMANDS).find(([manager]) => findIn(['/usr/bin', '/sbin'], manager));
  return found?.[1] ?? LINUX_COMMANDS.apt;
}
