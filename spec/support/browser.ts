import { type Browser, chromium } from 'playwright-core';
import { findProgram } from '../../bench/harness/machine.js';

const QUIET = [
  '--disable-gpu',
  '--disable-quic',
  '--no-first-run',
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync',
];

/** The installed Chromium, which makes no connections of its own. The caller closes it. */
export async function launchBrowser(): Promise<Browser> {
  const executablePath = findProgram('chromium');
  if (executablePath) return chromium.launch({ executablePath, args: QUIET });
  throw new Error('No chromium is on the PATH; run `sudo apt-get install chromium`');
}
