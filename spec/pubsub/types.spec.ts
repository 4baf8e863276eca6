import { PubSub, type Message, type ReceiveChannel, type SendChannel } from 'millrace';
import { describe, expect, expectTypeOf, it } from 'vitest';

interface Order {
  total: number;
}

describe('the types of a bus', () => {
  it('carry the payload to every kind of reader', async () => {
    const bus = new PubSub<Order>();
    const sub = bus.subscribe(['order.*', /paid/], { filter: ({ payload }) => payload.total > 0 });
    bus.on('order.paid', ({ payload }) => void expectTypeOf(payload).toEqualTypeOf<Order>());
    expectTypeOf(bus.publish('order.paid', { total: 1 })).toEqualTypeOf<Promise<number>>();
    expectTypeOf(bus.tryPublish(['order.paid'] as const, { total: 1 })).toEqualTypeOf<number>();
    expectTypeOf(await sub.receive()).toEqualTypeOf<Message<Order>>();
    await bus.close();
    for await (const batch of sub.batches()) expectTypeOf(batch).toEqualTypeOf<Message<Order>[]>();
    for await (const { topic } of sub) expectTypeOf(topic).toEqualTypeOf<string>();
  });

  it('make a subscription a channel that can only be read', () => {
    const sub = new PubSub<Order>().subscribe('a');
    expectTypeOf(sub).toExtend<ReceiveChannel<Message<Order>>>();
    expectTypeOf(sub).not.toExtend<SendChannel<Message<Order>>>();
    expectTypeOf(sub).toExtend<Disposable>();
  });

  it('default to an unknown payload', () => {
    const sub = new PubSub().subscribe('a');
    expectTypeOf<Awaited<ReturnType<typeof sub.receive>>['payload']>().toBeUnknown();
  });

  it('work inside a generic function', async () => {
    async function echo<T>(bus: PubSub<T>, value: T): Promise<T[]> {
      const heard: T[] = [];
      using sub = bus.subscribe('echo');
      using _ = bus.on('echo', ({ payload }) => void heard.push(payload));
      await bus.publish('echo', value);
      bus.tryPublish('echo', value);
      return [...heard, (await sub.receive()).payload];
    }
    expect(await echo(new PubSub<number>(), 7)).toEqual([7, 7, 7]);
  });

  it('refuse misuse', () => {
    async function misuse(bus: PubSub<Order>, message: Message<Order>): Promise<void> {
      // @ts-expect-error The payload has the wrong type.
      await bus.publish('a', 'order');
      // @ts-expect-error The payload is missing.
      bus.tryPublish('a');
      // @ts-expect-error A RegExp is a pattern, not a topic.
      bus.tryPublish(/a/, { total: 1 });
      // @ts-expect-error Headers hold strings.
      await bus.publish('a', { total: 1 }, { headers: { attempt: 1 } });
      // @ts-expect-error There is no such policy.
      bus.subscribe('a', { overflow: 'drop' });
      // @ts-expect-error The listener expects another payload.
      bus.on('a', ({ payload }: Message<string>) => payload);
      // @ts-expect-error All subscribers share the message.
      message.payload = { total: 2 };
      // @ts-expect-error There is no such separator.
      await new PubSub({ separator: '-' }).close();
    }
    expectTypeOf(misuse).toBeFunction();
  });
});
