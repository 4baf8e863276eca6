import { inspect } from 'node:util';
import { ErrClosed, ErrInvalidTopic, PubSub } from 'millrace';
import { bridge, jsonCodec, portTransport } from 'millrace/bridge';
import { describe, expect, it } from 'vitest';
import { frameOf, Scripted, scripted } from './scripted.js';

const SECRET = 'hunter2';

describe('bridge', () => {
  it.for([
    [null, TypeError, 'options'],
    [{ topics: 5 }, TypeError, 'topics'],
    [{ topics: [] }, ErrInvalidTopic, 'empty'],
    [{ topics: 'a..b' }, ErrInvalidTopic, 'empty segment'],
    [{ codec: JSON }, TypeError, 'codec'],
    [{ codec: { ...jsonCodec, name: 5 } }, TypeError, 'name'],
    [{ onStatus: true }, TypeError, 'onStatus'],
    [{ maxMessageBytes: 0 }, RangeError, 'maxMessageBytes'],
    [{ maxBufferedBytes: '1' }, TypeError, 'maxBufferedBytes'],
    [{ maxBufferedBytes: NaN }, RangeError, 'maxBufferedBytes'],
    [{ timeout: 0 }, RangeError, 'timeout'],
    [{ timeout: Infinity }, RangeError, 'timeout'],
  ] as const)('rejects the options %o before it opens anything', async ([options, kind, word]) => {
    const wire = new Scripted();
    const opening = bridge(new PubSub(), wire, options as never);
    await expect(opening).rejects.toThrow(kind);
    await expect(opening).rejects.toThrow(word);
    expect(wire.endpoint).toBeUndefined();
  });

  it('rejects what is no open bus or no transport', async () => {
    const bus = new PubSub();
    await expect(bridge({} as never, new Scripted())).rejects.toThrow('bus must be a PubSub');
    await expect(bridge(bus, {} as never)).rejects.toThrow('portTransport(port)');
    await expect(bridge(bus, { open: async () => undefined as never })).rejects.toThrow(
      'send, check and close',
    );
    await bus.close();
    await expect(bridge(bus, new Scripted())).rejects.toThrow(ErrClosed);
  });

  it.for([null, undefined, 'port', {}])('has portTransport refuse %o', (port) => {
    expect(() => portTransport(port as never)).toThrow('port must be a MessagePort');
  });

  it('fails a publish when a codec returns neither text nor bytes', async () => {
    const { bus } = await scripted({
      codec: { ...jsonCodec, encode: () => Promise.resolve('') as never },
    });
    await expect(bus.publish('data', 1)).rejects.toThrow(
      'What encode returns must be text or bytes',
    );
  });

  it('skips a frame that is over its own maxMessageBytes', async () => {
    const { wire, errors, link } = await scripted({ maxMessageBytes: 100 });
    wire.endpoint.receive(frameOf('data', 'x'.repeat(100)));
    expect([link.dropped, inspect(errors)]).toEqual([
      1,
      expect.stringContaining('maxMessageBytes (100)'),
    ]);
  });
});

describe('an error prints no payload', () => {
  it.for([
    [{ password: SECRET, list: [{ run() {} }] }, 'payload.list[0].run cannot'],
    [{ users: new Map([[SECRET, Symbol(SECRET)]]) }, 'payload.users cannot'],
    [{ users: { [`${SECRET}@example.com`]: new Error(SECRET) } }, 'payload.users cannot'],
    [[SECRET.repeat(200_000)], 'maxMessageBytes'],
  ] as const)('when one cannot be sent (%#)', async ([payload, words]) => {
    const { bus } = await scripted();
    const printed = inspect(await bus.publish('data', payload).catch((error: unknown) => error));
    expect(printed).toContain(words);
    expect(printed).not.toContain(SECRET);
  });

  it.for([
    SECRET,
    `${SECRET}\n1`,
    `{"v":1,"codec":"json","topics":["data"]}\n${SECRET}`,
    `{"v":1,"codec":"devalue","topics":["data"]}\n[["${SECRET}"]]`,
  ])('when a frame cannot be read (%#)', async (text) => {
    const { wire, errors } = await scripted();
    wire.endpoint.receive(new TextEncoder().encode(text));
    expect(errors).toHaveLength(1);
    expect(inspect(errors, { depth: null })).not.toContain(SECRET);
  });
});
