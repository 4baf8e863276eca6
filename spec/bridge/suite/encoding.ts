import { type Codec, jsonCodec } from 'millrace/bridge';
import { expect, it, onTestFinished } from 'vitest';
import type { Stage } from '../stage.js';

const MIB = 1024 * 1024;
const bytesCodec: Codec = {
  name: 'bytes',
  encode: (payload) => payload as Uint8Array,
  decode: (bytes) => bytes,
};

export function encoding(medium: () => Promise<Stage>): void {
  it('keeps the types that JSON loses', async () => {
    const [a, b] = await (await medium()).pair();
    const payloads = [
      new Date(1e12),
      new Map<unknown, unknown>([[{ key: 1 }, new Set([1n, -(2n ** 70n)])]]),
      new Uint8Array([9, 0, 10, 255, 9]).subarray(1, 4),
      undefined,
      { absent: undefined, odd: [null, NaN, -0, Infinity] },
      'line\nbreak \0 日本 😀 \ud800',
    ];
    for (const payload of [...payloads, 'end']) await a.bus.publish('data', payload);
    expect(await b.before('end')).toStrictEqual(payloads);
  });

  it('sends plain JSON with jsonCodec, which any link can read', async () => {
    const [a, b] = await (await medium()).pair({ codec: jsonCodec }, {});
    for (const payload of [{ at: new Date(0) }, undefined, 'end'])
      await a.bus.publish('data', payload);
    expect(await b.before('end')).toEqual([{ at: '1970-01-01T00:00:00.000Z' }, null]);
  });

  it("carries any bytes for a codec of the user's", async () => {
    const [a, b] = await (await medium()).pair({ codec: bytesCodec });
    const payloads = [Uint8Array.from({ length: 256 }, (_, byte) => byte), new Uint8Array()];
    const received = b.bus.subscribe('data');
    for (const payload of payloads) await a.bus.publish('data', payload);
    for (const payload of payloads)
      expect((await received.receive()).payload).toStrictEqual(payload);
  });

  it('reports and skips a message in a codec that it does not have', async () => {
    const codec = { name: 'text', encode: String, decode: () => 'never called' };
    const [a, b] = await (await medium()).pair({ codec }, {});
    await a.bus.publish('data', 'hello');
    await expect.poll(() => b.link.dropped, { timeout: 20_000, interval: 2 }).toBe(1);
    expect(b.errors).toHaveLength(1);
    expect(String((b.errors[0] as Error).cause)).toMatch(/codec .text./);
    expect(b.seen).toEqual([]);
  });

  it('fails a publish that cannot be encoded or is too large, before anyone gets it', async () => {
    const [a, b] = await (await medium()).pair();
    await expect(a.bus.publish('data', { run() {} })).rejects.toThrow(/payload\.run cannot be/);
    expect(() => a.bus.tryPublish('data', Symbol())).toThrow(TypeError);
    for (const payload of ['x'.repeat(MIB), ['日'.repeat(MIB / 2)], new Uint8Array(MIB + 1)]) {
      await expect(a.bus.publish('data', payload)).rejects.toThrow(/maxMessageBytes/);
    }
    await a.bus.publish('data', 'end');
    expect([await a.before('end'), await b.before('end'), a.link.dropped]).toEqual([[], [], 0]);
  });

  it('carries a message of just under 1 MiB', async () => {
    const [a, b] = await (await medium()).pair();
    const large = 'x'.repeat(MIB - 128);
    for (const payload of [large, 'end']) await a.bus.publish('data', payload);
    expect((await b.before('end')).map((payload) => payload === large)).toEqual([true]);
  });

  it('reports and skips frames that are foreign or broken', async () => {
    const stage = await medium();
    const peer = await stage.join();
    const ignore = () => undefined;
    const raw = await (
      await stage.connect()
    ).open({
      addresses: ['~'],
      timeout: 10_000,
      ...{ receive: ignore, room: ignore, lost: ignore, down: ignore, end: ignore },
    });
    onTestFinished(async () => {
      await raw.close();
    });
    const head = (fields: object) =>
      JSON.stringify({ v: 1, codec: 'json', topics: ['data'], ...fields });
    const broken = [
      '',
      'hello',
      'hello\nworld',
      `${head({ v: 2 })}\n1`,
      `${head({ topics: [] })}\n1`,
      `${head({ topics: ['a..b'] })}\n1`,
      `${head({ topics: ['a.*'] })}\n1`,
      `${head({ headers: { a: 1 } })}\n1`,
      `${head({})}\n{"cut":`,
      `${head({ codec: 'devalue' })}\n{}`,
    ];
    const frames = [...broken, `${head({ unknown: true })}\n"end"`].map((text) =>
      new TextEncoder().encode(text),
    );
    const parcels = [Uint8Array.of(0xff, 0x0a, 0xff), ...frames].map((frame) => ({
      address: 'data',
      frame,
    }));
    await raw.send(parcels, new AbortController().signal);
    expect(await peer.before('end')).toEqual([]);
    expect([peer.errors.length, peer.link.dropped]).toEqual([broken.length + 1, broken.length + 1]);
    expect(peer.link.state).toBe('up');
  });
}
