import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { build } from 'esbuild';
import { launchBrowser } from '../../spec/support/browser.js';
import type { Report } from './checking.js';

const PAGE = '<link rel="icon" href="data:,"><script type="module" src="/suite.js"></script>';

/** Bundles a program of the project for browsers, and runs it in a page served on loopback. */
export async function runInChromium(project: string, program: string): Promise<Report> {
  const { outputFiles } = await build({
    absWorkingDir: project,
    entryPoints: [program],
    bundle: true,
    format: 'esm',
    platform: 'browser',
    write: false,
  });
  await using browser = await launchBrowser();
  await using server = createServer((request, response) => {
    const isPage = request.url === '/';
    response.setHeader('content-type', isPage ? 'text/html' : 'text/javascript');
    response.setHeader('connection', 'close');
    response.end(isPage ? PAGE : outputFiles[0]!.text);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');

  const page = await browser.newPage();
  try {
    const [printed] = await Promise.all([
      new Promise<string>((resolve, reject) => {
        page.on('pageerror', reject);
        page
          .waitForEvent('console', { timeout: 120_000 })
          .then((line) => resolve(line.text()), reject);
      }),
      page.goto(`http://127.0.0.1:${(server.address() as AddressInfo).port}/`),
    ]);
    if (!printed.startsWith('{')) throw new Error(`The page printed: ${printed}`);
    // The user agent's version is rounded.
    return { ...(JSON.parse(printed) as Report), version: browser.version() };
  } finally {
    server.closeAllConnections();
  }
}
