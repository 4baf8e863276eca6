import { Channel, select, trySelect } from 'millrace';
import { describe, expect, test } from 'vitest';
import { quiesce, range, track } from '../support/stepping.js';
import { drain, filled, sizes } from './forms.js';

describe.each(sizes)('at size %i', (size) => {
  test.each(['ready', 'waiting'])('A %s select over four sends delivers once', async (state) => {
    const channels = range(4).map(() => filled(size));
    if (state === 'ready') for (const channel of channels) void channel.receive();
    const cases = Object.fromEntries(channels.map((each, index) => [index, each.sending(-1)]));
    const selecting = select(cases);
    const offered = channels.map((channel) => drain(channel).includes(-1));
    const got = await selecting;
    // At size 0 the value went straight to a reader, and the other three still wait.
    const winners = channels.map((channel, index) =>
      size === 0 && state === 'ready' ? !channel.trySend(0) : offered[index],
    );
    expect(winners).toEqual(range(4).map((index) => String(index) === got.key));
    expect(got).toEqual({ key: got.key, value: undefined, done: false });
  });

  test('A select may list one channel twice', async () => {
    const channel = new Channel<number>(size);
    const reading = select({ first: channel, second: channel });
    const behind = channel.receive();
    await channel.sendAll([1, 2]);
    expect([(await reading).value, await behind]).toEqual([1, 2]);

    const full = filled(size);
    const sending = select({ first: full.sending(-1), second: full.sending(-2) });
    const received = drain(full);
    expect(received).toEqual([...range(size), (await sending).key === 'first' ? -1 : -2]);
  });

  describe.each([0, 1, 2])('with a losing case at place %i of 3', (place) => {
    test('The other readers are still served', async () => {
      const [channel, winner] = [new Channel<number>(size), new Channel<number>()];
      const reads = range(3).map((index) =>
        index === place ? select({ channel, winner }).then(({ key }) => key) : channel.receive(),
      );
      winner.trySend(0);
      reads.push(channel.receive());
      await channel.sendAll(range(3));
      expect(await Promise.all(reads)).toEqual(
        range(4).map((index) => (index === place ? 'winner' : index - Number(index > place))),
      );
    });

    test('The other senders are still served', () => {
      const [channel, winner] = [filled(size), new Channel<number>()];
      for (const index of range(3)) {
        if (index === place) void select({ sent: channel.sending(size + index), winner });
        else void channel.send(size + index);
      }
      winner.trySend(0);
      void channel.send(size + 3);
      expect(drain(channel)).toEqual(range(size + 4).filter((value) => value !== size + place));
    });
  });

  test('Two selects pair with each other', async () => {
    const channel = new Channel<string>(size);
    expect(
      await Promise.all([select({ channel }), select({ sent: channel.sending('x') })]),
    ).toEqual([
      { key: 'channel', value: 'x', done: false },
      { key: 'sent', value: undefined, done: false },
    ]);
  });
});

test('A select never pairs with itself, but does with its twin', async () => {
  const channel = new Channel<string>();
  const both = (value: string) => ({ got: channel, sent: channel.sending(value) });
  expect(trySelect(both('tried'))).toBeUndefined();
  const first = track(select(both('first')));
  await quiesce();
  expect(first.state).toBe('pending');

  const second = await select(both('second'));
  await quiesce();
  expect([first.value?.value, second.value]).toEqual(
    second.key === 'got' ? [undefined, 'first'] : ['second', undefined],
  );
  expect([channel.trySend('left'), channel.tryReceive()]).toEqual([false, undefined]);
});

describe.each([
  { name: 'select', choose: select },
  { name: 'trySelect', choose: trySelect },
])('$name', ({ choose }) => {
  // 500 is ten standard deviations, so chance alone never fails these.
  test.each([0, 3])('Two ready cases split evenly with %i silent ones between', async (silent) => {
    const [left, right] = [filled(10_000), filled(10_000)];
    const between = Object.fromEntries(range(silent).map((n) => [`silent${n}`, new Channel()]));
    for (let round = 0; round < 10_000; round++) await choose({ left, ...between, right });
    expect(left.length + right.length).toBe(10_000);
    expect(Math.abs(left.length - 5000)).toBeLessThan(500);
  });

  test('With ordered the first ready case listed wins', async () => {
    const cases = { silent: new Channel(), urgent: filled(50), routine: filled(50) };
    for (const value of range(50)) {
      expect(await choose(cases, { ordered: true })).toEqual({ key: 'urgent', value, done: false });
    }
    expect(cases.routine.length).toBe(50);
  });

  test('Null and undefined cases are skipped', async () => {
    const got = await choose({ off: null, live: filled(1), absent: undefined });
    expect(got).toEqual({ key: 'live', value: 0, done: false });
  });

  test('A closed channel gives its values and then done', async () => {
    const closed = filled(1);
    closed.close();
    expect(await choose({ closed })).toEqual({ key: 'closed', value: 0, done: false });
    expect(await choose({ closed })).toEqual({ key: 'closed', value: undefined, done: true });
  });

  test('A promise is handed over as it is', async () => {
    const channel = new Channel<Promise<never>>(1);
    const pending = new Promise<never>(() => {});
    channel.trySend(pending);
    expect((await choose({ channel }))?.value).toBe(pending);
  });
});

test('Building a case touches no channel, and a case can be used again', async () => {
  const channel = new Channel<string>(2);
  const sent = channel.sending('x');
  await quiesce();
  expect(channel.length).toBe(0);
  await select({ sent });
  await select({ sent });
  expect(drain(channel)).toEqual(['x', 'x']);
  channel.close();
  expect(() => channel.sending('y')).not.toThrow();
});

test('trySelect gives undefined when nothing is ready, and waits on nothing', () => {
  const [input, output] = [new Channel<number>(), new Channel<number>()];
  expect(trySelect({ input, sent: output.sending(1) })).toBeUndefined();
  expect(trySelect({ off: null })).toBeUndefined();
  expect([input.trySend(1), output.tryReceive()]).toEqual([false, undefined]);
});

test('With no live case a select needs a signal, and then waits for it', async () => {
  await expect(select({})).rejects.toThrow(TypeError);
  await expect(select({ off: null, absent: undefined })).rejects.toThrow(TypeError);

  const controller = new AbortController();
  const selecting = track(select({ off: null }, { signal: controller.signal }));
  await quiesce();
  expect(selecting.state).toBe('pending');
  controller.abort('stop');
  await quiesce();
  expect(selecting).toEqual({ state: 'rejected', reason: 'stop' });
});

test('Three ready cases split evenly', () => {
  const cases = { a: filled(9000), b: filled(9000), c: filled(9000) };
  for (let round = 0; round < 9000; round++) trySelect(cases);
  // 450 is ten standard deviations.
  for (const { length } of Object.values(cases)) expect(Math.abs(length - 6000)).toBeLessThan(450);
});

test('An inherited property is not a case', () => {
  const inherited = filled(1);
  expect(trySelect(Object.create({ inherited }) as object)).toBeUndefined();
  expect(inherited.length).toBe(1);
});
