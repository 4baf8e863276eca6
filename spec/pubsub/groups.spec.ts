import fc from 'fast-check';
import { ErrClosed, ErrOverflow, type Overflow, PubSub, type Subscription } from 'millrace';
import { describe, expect, it } from 'vitest';
import { microtasks, quiesce, range, track } from '../support/stepping.js';
import { takePayloads } from './backlog.js';

const group = 'workers';

function join(bus: PubSub<number>, bufferSize: number, overflow: Overflow = 'block') {
  return bus.subscribe('a', { group, bufferSize, overflow });
}

describe('a group', () => {
  it('shares messages evenly, while other groups and subscribers get them all', () => {
    const bus = new PubSub<number>();
    const members = [join(bus, 8), join(bus, 8)];
    const others = [bus.subscribe('a', { group: 'audit' }), bus.subscribe('a')];
    expect(range(4).map((n) => bus.tryPublish('a', n))).toEqual([3, 3, 3, 3]);
    expect(members.map(takePayloads).flat()).toEqual([0, 2, 1, 3]);
    expect(others.map(takePayloads)).toEqual([range(4), range(4)]);
  });

  it.each<Overflow>(['block', 'drop-newest', 'drop-oldest', 'error'])(
    'gives a waiting message to the first member with room, whose policy is %s',
    async (overflow) => {
      const bus = new PubSub<number>();
      const [stuck, quick] = [join(bus, 1), join(bus, 1, overflow)];
      const publishes = Promise.all(range(3).map((n) => bus.publish('a', n)));
      expect(takePayloads(quick)).toEqual([1, 2]);
      expect(await publishes).toEqual([1, 1, 1]);
      expect(takePayloads(stuck)).toEqual([0]);
    },
  );

  it('withdraws a cancelled or refused publish from every member', async () => {
    const bus = new PubSub<number>();
    const members = [join(bus, 0), join(bus, 0)];
    const controller = new AbortController();
    const cancelled = track(bus.publish('a', 1, { signal: controller.signal }));
    const refused = track(bus.publish('a', 2));
    controller.abort('stop');
    await bus.close();
    await quiesce();
    expect([cancelled.reason, refused.reason]).toEqual(['stop', expect.any(ErrClosed)]);
    expect(members.flatMap(takePayloads)).toEqual([]);
    expect(bus.stats()).toMatchObject({ waiting: 0, dropped: 0 });
  });
});

describe('a member that leaves', () => {
  it('hands over what the others want, up to maxWaiting, and keeps the rest', () => {
    const bus = new PubSub<number>({ maxWaiting: 2 });
    const leaver = join(bus, 8);
    for (const n of range(4)) bus.tryPublish('a', n);
    const heir = bus.subscribe('a', { group, bufferSize: 1, filter: ({ payload }) => payload > 0 });
    leaver.close();
    expect(takePayloads(heir)).toEqual([1, 2]);
    expect(takePayloads(leaver)).toEqual([0, 3]);
  });

  it('prefers an heir that will drop nothing', () => {
    const bus = new PubSub<number>();
    const leaver = join(bus, 8);
    for (const n of range(8)) bus.tryPublish('a', n);
    const heirs = [join(bus, 1, 'drop-newest'), join(bus, 1)];
    leaver.close();
    expect(heirs.map((heir) => heir.length)).toEqual([1, 7]);
  });

  it.each<[Overflow, number, number[]]>([
    ['drop-oldest', 1, [1]],
    ['drop-newest', 0, [0]],
    ['error', 0, [0]],
  ])('leaves a waiting publish to a full member under %s', async (overflow, count, kept) => {
    const bus = new PubSub<number>();
    const [leaver, heir] = [join(bus, 0), join(bus, 1, overflow)];
    bus.tryPublish('a', 0);
    const publish = bus.publish('a', 1);
    leaver.close();
    expect(await publish).toBe(count);
    expect([heir.dropped, heir.closed]).toEqual([1, overflow === 'error']);
    expect(kept.map(() => heir.tryReceive()?.value?.payload)).toEqual(kept);
  });

  it('hands over a message that its pool had taken but not started', async () => {
    const bus = new PubSub<number>();
    const leaver = bus.handle('a', () => {}, { group });
    bus.tryPublish('a', 1);
    const heir = join(bus, 1);
    leaver[Symbol.dispose]();
    await bus.idle();
    expect(takePayloads(heir)).toEqual([1]);
  });
});

describe('members that come and go', () => {
  const step = fc.record({
    action: fc.constantFrom('publish', 'publish', 'publish', 'read', 'join', 'pool', 'leave'),
    pick: fc.nat(11),
    bufferSize: fc.integer({ min: 1, max: 3 }),
    overflow: fc.constantFrom<Overflow>('block', 'block', 'drop-newest', 'drop-oldest'),
    turns: fc.nat(3),
  });

  it('get each message once, and lose only what is counted', async () => {
    const steps = fc.array(step, { maxLength: 60, size: 'max' });
    const property = fc.asyncProperty(steps, fc.boolean(), async (script, lossless) => {
      const bus = new PubSub<number>({ topics: ['a'] });
      const members: Disposable[] = [];
      const readers: Subscription<number>[] = [];
      const publishes: Promise<number>[] = [];
      const seen: number[] = [];
      readers.push(join(bus, 0));
      members.push(readers[0]!);
      for (const { action, pick, turns, ...drawn } of script) {
        const options = lossless
          ? { group, bufferSize: drawn.bufferSize - 1 }
          : { group, ...drawn };
        if (action === 'publish') publishes.push(bus.publish('a', publishes.length));
        else if (action === 'join') {
          readers.push(bus.subscribe('a', options));
          members.push(readers.at(-1)!);
        } else if (action === 'pool') {
          const work = (payload: number) => (seen.push(payload), microtasks(pick));
          members.push(bus.handle('a', ({ payload }) => work(payload), options));
        } else if (action === 'read') {
          const message = readers[pick % readers.length]!.tryReceive()?.value;
          if (message) seen.push(message.payload);
        } else if (members.length > 1) {
          members.splice(pick % members.length, 1)[0]![Symbol.dispose]();
        }
        await microtasks(turns);
      }
      await bus.idle();
      seen.push(...readers.flatMap(takePayloads));
      expect(bus.stats().waiting).toBe(0);
      await Promise.all(publishes);
      const { dropped } = bus.stats();
      expect(new Set(seen).size).toBe(seen.length);
      expect(seen.length + (lossless ? 0 : dropped)).toBe(publishes.length);
      expect(lossless ? dropped : 0).toBe(0);
    });
    await fc.assert(property, { seed: 5, numRuns: 500 });
  });
});

describe('a member', () => {
  it('that a handover has swollen takes no publish until it is back within its size', () => {
    const bus = new PubSub<number>();
    const leaver = join(bus, 3);
    for (const n of range(3)) bus.tryPublish('a', n);
    const heir = join(bus, 1);
    leaver.close();
    void bus.publish('a', 3);
    const steps = range(4).map(() => [heir.tryReceive()?.value?.payload, bus.stats().waiting]);
    expect(steps).toEqual([
      [0, 1],
      [1, 1],
      [2, 0],
      [3, 0],
    ]);
  });

  it('that is waiting comes before one that merely has room', async () => {
    const bus = new PubSub<number>();
    const [idle, eager] = [join(bus, 8), join(bus, 8)];
    const reads = range(2).map(() => eager.receive());
    for (const n of range(2)) bus.tryPublish('a', n);
    expect(idle.length).toBe(0);
    expect(await Promise.all(reads)).toMatchObject([{ payload: 0 }, { payload: 1 }]);
  });

  it('that overflows keeps its backlog for its own reader', () => {
    const bus = new PubSub<number>();
    const members = [join(bus, 1, 'error'), join(bus, 1, 'error')];
    for (const n of range(3)) bus.tryPublish('a', n);
    expect(members.filter(({ closed }) => closed)).toHaveLength(1);
    expect(members.map(({ length }) => length)).toEqual([1, 1]);
  });

  it("that another's filter closes does not get the message", () => {
    const bus = new PubSub<number>();
    const closing = join(bus, 8);
    const other = bus.subscribe('a', { group, filter: () => (closing.close(), true) });
    bus.tryPublish('a', 0);
    expect([closing.length, other.length]).toEqual([0, 1]);
  });
});

it('counts a full group as one wait against maxWaiting', async () => {
  const bus = new PubSub<number>({ maxWaiting: 1 });
  for (const _ of range(2)) join(bus, 0);
  const publishes = range(2).map((n) => track(bus.publish('a', n)));
  await quiesce();
  expect(publishes).toEqual([
    { state: 'pending' },
    { state: 'rejected', reason: expect.any(ErrOverflow) },
  ]);
});

it('gives members that keep up a message each in turn', () => {
  const bus = new PubSub<number>();
  const members = range(3).map(() => join(bus, 8));
  const takers = range(6).map((n) => {
    bus.tryPublish('a', n);
    return members.findIndex((member) => member.tryReceive());
  });
  expect(takers).toEqual([0, 1, 2, 0, 1, 2]);
});
