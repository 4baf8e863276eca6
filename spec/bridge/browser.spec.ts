import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';
import { expect, it, onTestFinished } from 'vitest';
import { launchBrowser } from '../support/browser.js';
import { describeWith } from '../support/programs.js';

/** A script for the browser, in which `bus` is new and the bridge is in scope. */
async function script(body: string): Promise<string> {
  const contents = `
    import { PubSub } from '../../lib/index.js';
    import { bridge, portTransport } from '../../lib/bridge/index.js';
    const bus = new PubSub();
    globalThis.outcome = (async () => { ${body} })();`;
  const stdin = { contents, resolveDir: fileURLToPath(new URL('.', import.meta.url)) };
  const { outputFiles } = await build({ stdin, bundle: true, write: false, target: 'es2022' });
  return outputFiles[0]!.text;
}

describeWith(['chromium'], 'a link in a browser', () => {
  it('carries messages to a web worker and back, in order, from before it has started', async () => {
    const inWorker = await script(`
      bus.handle('ping', ({ payload }) => bus.publish('pong', payload));
      await bridge(bus, portTransport(self));`);
    const inPage = await script(`
      const worker = new Worker(URL.createObjectURL(new Blob([${JSON.stringify(inWorker)}])));
      const link = await bridge(bus, portTransport(worker));
      const pongs = bus.subscribe('pong', { bufferSize: Infinity });
      for (let n = 0; n < 500; n++) await bus.publish('ping', [new Date(n), new Uint8Array(10_000)]);
      const times = [];
      while (times.length < 500) times.push((await pongs.receive()).payload[0].getTime());
      await bus.close();
      return { inOrder: times.every((time, n) => time === n), dropped: link.dropped };`);
    const browser = await launchBrowser();
    onTestFinished(() => browser.close());
    const page = await browser.newPage();
    await page.addScriptTag({ content: inPage });
    expect(await page.evaluate('outcome')).toEqual({ inOrder: true, dropped: 0 });
  });
});
