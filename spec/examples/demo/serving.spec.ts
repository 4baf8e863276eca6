import { once } from 'node:events';
import { type IncomingMessage, type OutgoingHttpHeaders, request } from 'node:http';
import { json } from 'node:stream/consumers';
import { afterAll, beforeAll, describe, expect, it, onTestFinished, vi } from 'vitest';
import { startDemo } from '../../../examples/demo/server.js';
import { memoryStore } from '../../../lib/log/memory-store.js';
import { freePort, stop } from '../../support/programs.js';
import { range } from '../../support/stepping.js';
import { type DemoProcess, post, runDemo } from './process.js';

const VALID = JSON.stringify({ name: 'spec', text: 'hello' });

let demo: DemoProcess;
beforeAll(async () => {
  demo = await runDemo();
});
afterAll(() => stop(demo.child));

/** Begins a request and leaves its body open. */
function begin(path: string, headers: OutgoingHttpHeaders = {}, port = demo.port, method = 'POST') {
  headers = { 'content-type': 'application/json', ...headers };
  const req = request({ host: '127.0.0.1', port, method, path, headers });
  onTestFinished(() => void req.on('error', () => {}).destroy());
  return req;
}

async function answerTo(req: ReturnType<typeof begin>) {
  const [res] = (await once(req, 'response')) as [IncomingMessage];
  return {
    status: res.statusCode,
    ...(res.statusCode === 204 ? {} : ((await json(res)) as object)),
  };
}

async function history(room: string, port = demo.port): Promise<string[]> {
  const response = await fetch(`http://127.0.0.1:${port}/messages?room=${room}`);
  const { messages } = (await response.json()) as { messages: { text: string }[] };
  return messages.map(({ text }) => text);
}

function refusal(status: number, cause: RegExp) {
  return { status, error: expect.stringMatching(cause) };
}

describe("the demo's server", () => {
  it.each([
    ['{"text":', /not valid JSON/],
    ['', /not valid JSON/],
    [Buffer.from('{"name":"a","text":"é"}', 'latin1'), /not valid JSON.*utf-8/],
    ['null', /JSON object/],
    ['[]', /JSON object/],
    ['{"name":"a","text":7}', /The text must/],
    ['{"name":"a","text":" "}', /The text must/],
    [JSON.stringify({ name: 'a', text: 'x'.repeat(501) }), /1 to 500/],
    ['{"text":"a"}', /The name must/],
  ])('names the fault in bad body %#, and keeps nothing', async (body, cause) => {
    expect(await answerTo(begin('/messages?room=bad').end(body))).toEqual(refusal(400, cause));
    expect(await history('bad')).toEqual([]);
  });

  it.each(['', '?room=', `?room=${'x'.repeat(41)}`])('refuses the room in "%s"', async (query) => {
    const expected = refusal(400, /The room must/);
    expect(await answerTo(begin(`/messages${query}`).end(VALID))).toEqual(expected);
    expect(await answerTo(begin(`/events${query}`, {}, demo.port, 'GET').end())).toEqual(expected);
  });

  it('takes a body of 4096 bytes, and refuses any more', async () => {
    const send = (size: number) => answerTo(begin('/messages?room=size').end(VALID.padEnd(size)));
    expect(await send(4096)).toEqual({ status: 204 });
    expect(await send(4097)).toEqual(refusal(413, /4096 bytes/));
    expect(await send(8_000_000)).toEqual(refusal(413, /4096 bytes/));
    expect(await history('size')).toEqual(['hello']);
  });

  it.each([
    { how: 'declared', headers: { 'content-length': 1e9 }, start: '{' },
    { how: 'chunked', headers: {}, start: ' '.repeat(4097) },
  ])('refuses a large $how body before it has ended', async ({ headers, start }) => {
    const req = begin('/messages?room=large', headers);
    req.write(start);
    expect(await answerTo(req)).toEqual(refusal(413, /4096 bytes/));
  });

  it.each([
    [{ origin: 'https://other.example' }, 403, /other sites/],
    [{ origin: 'http://127.0.0.1:1' }, 403, /other sites/],
    [{ origin: 'null' }, 403, /other sites/],
    [{ 'content-type': 'text/plain' }, 415, /application\/json/],
    [{ host: 'other.example', origin: 'http://other.example' }, 403, /Host/],
  ])('refuses a post with %o', async (headers, status, cause) => {
    const req = begin('/messages?room=foreign', headers).end(VALID);
    expect(await answerTo(req)).toEqual(refusal(status, cause));
    expect(await history('foreign')).toEqual([]);
  });

  it.each(['/', '/messages?room=a', '/events?room=a', '/stats'])(
    'keeps %s from a foreign Host',
    async (path) => {
      const req = begin(path, { host: 'localhost.other.example' }, demo.port, 'GET').end();
      expect(await answerTo(req)).toEqual(refusal(403, /Host/));
    },
  );

  it.each(['/nothing', '//', '/../server.ts', '/%'])('has nothing at %s', async (path) => {
    const req = begin(path, {}, demo.port, 'GET').end();
    expect(await answerTo(req)).toEqual(refusal(404, /There is no GET/));
  });

  it('sends the page with a policy that allows only its own files', async () => {
    const { headers } = await fetch(`http://127.0.0.1:${demo.port}/`);
    expect(headers.get('content-security-policy')).toMatch(/^default-src 'self';/);
  });

  it('keeps the newest 1000 messages, in the store that it is given', async () => {
    const open = vi.fn(memoryStore.open.bind(memoryStore));
    const own = await startDemo({ port: 0, store: { shared: false, open } });
    onTestFinished(() => own.close());
    const port = Number(new URL(own.url).port);
    const texts = range(1003).map(String);
    await post(port, 'full', ...texts);
    expect(await history('full', port)).toEqual(texts.slice(3));
    expect(open).toHaveBeenCalledOnce();
  });
});

describe("the demo's command", () => {
  it.each(['SIGINT', 'SIGTERM'] as const)('ends quietly on %s, clients or not', async (signal) => {
    const wanted = await freePort();
    const { child, port, ended } = await runDemo([], { PORT: String(wanted) });
    onTestFinished(() => stop(child, 'SIGKILL'));
    expect(port).toBe(wanted);
    const unfinished = begin('/messages?room=a', { expect: '100-continue' }, port);
    const streams = ['/events?room=a', '/stats'].map((path) => begin(path, {}, port, 'GET').end());
    await Promise.all([
      once(unfinished, 'continue'),
      ...streams.map((req) => once(req, 'response')),
    ]);
    for (const req of [unfinished, ...streams]) req.on('error', () => {});

    child.kill(signal);

    expect(await ended).toEqual({ status: 0, stderr: '' });
  });

  it('says so when the port is taken', async () => {
    const { ended } = await runDemo(['--port', String(demo.port)]);
    const stderr = expect.stringMatching(`^Port ${demo.port} is taken.*\nUsage.*\n$`);
    expect(await ended).toEqual({ status: 1, stderr });
  });

  it.each(['--port=http', '--port=65536', '--prot'])('explains itself after %s', async (given) => {
    const { ended } = await runDemo([given]);
    const stderr = expect.stringMatching(`${given.split('=').at(-1)}.*\nUsage.*\n$`);
    expect(await ended).toEqual({ status: 1, stderr });
  });
});
