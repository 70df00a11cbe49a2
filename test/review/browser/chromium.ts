import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { chromium } from 'playwright-core';

const NAMES = ['chromium', 'chromium-browser', 'google-chrome', 'chrome.exe'];

/** Starts the browser that CHROMIUM_BIN names, or the first on the PATH. */
export function launchChromium() {
  const { CHROMIUM_BIN, PATH = '' } = process.env;
  const onPath = NAMES.flatMap((name) => PATH.split(delimiter).map((folder) => join(folder, name)));
  const executablePath = CHROMIUM_BIN || onPath.find((path) => existsSync(path));
  if (!executablePath) throw new Error('There is no Chromium on the PATH. Install it, or set CHROMIUM_BIN.');
  return chromium.launch({ executablePath, args: ['--disable-gpu', '--disable-quic'] });
}
