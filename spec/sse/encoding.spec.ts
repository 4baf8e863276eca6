import fc from 'fast-check';
import type { Message } from 'millrace';
import { openLog } from 'millrace/log';
import { describe, expect, it } from 'vitest';
import { quiesce, range } from '../support/stepping.js';
import { Body, watchConsole, watchedBus } from './body.js';

const syntax = ['\n', '\r', '\r\n', '\n\n', ' ', ':', '\0', '\ufeff', '\u2028', 'é', '🌊', 'a'];
const fields = ['data: x', 'id: 9', 'event: forged', 'retry: 1'];
const text = fc.string({ unit: fc.constantFrom(...syntax, ...fields), maxLength: 5 });
const message = fc.record({ topic: text, payload: text, id: text });

describe('an event', () => {
  it('has the topic as its name and JSON as its data, with null for no payload', async () => {
    const payloads = [undefined, null, 0, '', false, { a: [1] }];
    const client = await new Body(payloads.map((payload) => ({ topic: 't', payload }))).all();
    expect(client.lines).toEqual(['t null', 't null', 't 0', 't ""', 't false', 't {"a":[1]}']);
  });

  it('has no name in an envelope, which any topic may use', async () => {
    const source = ['reset', 'end', 'a"b'].map((topic) => ({ topic, payload: undefined }));
    const client = await new Body(source, { envelope: true, endEvent: 'end' }).all();
    expect(client.lines).toEqual([
      'message {"topic":"reset","payload":null}',
      'message {"topic":"end","payload":null}',
      'message {"topic":"a\\"b","payload":null}',
      'end null',
    ]);
  });

  it('holds what serialize makes of the payload, or of the envelope', async () => {
    const source = [{ topic: 't', payload: 1 }];
    const serialize = (value: unknown, { topic }: Message<unknown>) =>
      `${topic}=${JSON.stringify(value)}`;
    expect((await new Body(source, { serialize }).all()).lines).toEqual(['t t=1']);
    const wrapped = await new Body(source, { serialize, envelope: true }).all();
    expect(wrapped.lines).toEqual(['message t={"topic":"t","payload":1}']);
  });

  it.for([
    { form: 'JSON', options: {}, dataOf: (payload: string) => JSON.stringify(payload) },
    {
      form: 'plain text',
      options: { serialize: String },
      dataOf: (payload: string) => payload.replace(/\r\n?/g, '\n'),
    },
  ])('in $form cannot be forged by a payload, topic or id', async ({ options, dataOf }) => {
    const logged = watchConsole();
    const property = fc.asyncProperty(fc.array(message), async (messages) => {
      logged.mockClear();
      const client = await new Body(messages, options).all();
      const expected = messages
        .filter(({ topic }) => /^[^\r\n]+$/.test(topic))
        .map(({ topic, payload, id }) => ({
          event: topic,
          data: dataOf(payload),
          id: /^[ -~]+$/.test(id) && id === id.trim() ? id : undefined,
        }));
      expect(client.events).toEqual(expected);
      expect(client.retry).toBeUndefined();
      const whole = expected.filter(({ id }) => id !== undefined);
      expect(logged).toHaveBeenCalledTimes(messages.length - whole.length);
    });
    await fc.assert(property, { seed: 4, numRuns: 300 });
  });
});

const cycle: Record<string, unknown> = {};
cycle.self = cycle;
const unserializable = {
  'a BigInt': 1n,
  'a cycle': cycle,
  'a function': () => {},
  'a symbol': Symbol(),
  'a toJSON that returns nothing': { toJSON() {} },
};

describe('a message that cannot be sent', () => {
  describe.for([false, true])('with envelope: %s', (envelope) => {
    it.for(Object.entries(unserializable))('is reported once and skipped: %s', async ([, bad]) => {
      const { bus, onError } = watchedBus();
      const clients = range(3).map(() => new Body(bus.subscribe('>'), { envelope }));
      await bus.publish('bad', bad);
      await bus.publish('good', 1);
      await bus.close();
      const good = envelope ? 'message {"topic":"good","payload":1}' : 'good 1';
      for (const client of clients) expect((await client.all()).lines).toEqual([good]);
      expect(onError.mock.calls).toEqual([[expect.any(TypeError), { topic: 'bad', payload: bad }]]);
    });
  });

  it.for(['reset', 'end'])("includes one that would pass for the stream's %s", async (topic) => {
    const { bus, onError } = watchedBus();
    const clients = range(3).map(() => new Body(bus.subscribe('>'), { endEvent: 'end' }));
    await bus.publish(topic, 1);
    await bus.close();
    for (const client of clients) expect((await client.all()).lines).toEqual(['end null']);
    expect(onError).toHaveBeenCalledOnce();
    expect(String(onError.mock.calls[0]![0])).toMatch(`The topic '${topic}' would pass for`);
  });

  it("is skipped for another stream's endEvent only on that stream", async () => {
    const { bus } = watchedBus();
    const options = [{ endEvent: 'end' }, {}, { endEvent: 'end' }];
    const clients = options.map((each) => new Body(bus.subscribe('>'), each));
    await bus.publish('end', 1);
    await bus.close();
    await Promise.all(clients.map((client) => client.all()));
    expect(clients.map(({ lines }) => lines.join())).toEqual(['end null', 'end 1', 'end null']);
  });

  it('is not met again by a client that resumes', async () => {
    const { bus } = watchedBus();
    const log = await openLog(bus, 'all');
    const client = new Body(log);
    await bus.publish('bad', 1n);
    const { lastId } = await log.info();
    await log.close();
    expect(await client.all()).toMatchObject({ events: [], lastId });
  });

  it.for([
    { result: 'no string', serialize: () => 1, says: 'must be a string' },
    { result: 'a promise', serialize: () => Promise.reject(new Error()), says: 'synchronous' },
  ])('includes one for which serialize returns $result', async ({ serialize, says }) => {
    const logged = watchConsole();
    const options = { serialize: serialize as () => never };
    expect((await new Body([{ topic: 't', payload: 1 }], options).all()).events).toEqual([]);
    await quiesce();
    expect(String(logged.mock.calls[0]![0])).toMatch(says);
  });

  it('includes an item that is no message', async () => {
    const logged = watchConsole();
    const items = [undefined, null, 0, 'text', { topic: 1 }, { topic: 't' }] as Message<unknown>[];
    expect((await new Body(items).all()).lines).toEqual(['t null']);
    expect(logged).toHaveBeenCalledTimes(5);
  });
});
