import fc from 'fast-check';
import { ErrClosed, ErrOverflow, PubSub } from 'millrace';
import { describe, expect, it } from 'vitest';
import { microtasks, quiesce, track, type Tracked } from '../support/stepping.js';

type Overflow = 'block' | 'drop-newest' | 'drop-oldest' | 'error';
type Action =
  | 'publish'
  | 'tryPublish'
  | 'read'
  | 'abortPublish'
  | 'abortRead'
  | 'close'
  | 'dispose'
  | 'closeBus';

interface Scenario {
  buffers: { bufferSize: number; overflow: Overflow }[];
  steps: { action: Action; target: number; distance: number }[];
}

interface Publish {
  controller: AbortController;
  outcome: Tracked<number>;
  /** Who was subscribed when it was sent, and when it was first aborted or the bus closed. */
  offeredTo: number[];
  interruptedFor?: number[];
}

function scenarios(policies: Overflow[], rare: Action[]): fc.Arbitrary<Scenario> {
  const buffer = fc
    .tuple(fc.nat(3), fc.constantFrom(...policies))
    .map(([size, overflow]) => ({ bufferSize: size + (overflow === 'block' ? 0 : 1), overflow }));
  const action = fc.oneof(
    { weight: 14, arbitrary: fc.constantFrom<Action>('publish', 'read') },
    { weight: 7, arbitrary: fc.constantFrom<Action>('tryPublish', 'abortPublish', 'abortRead') },
    { weight: 1, arbitrary: fc.constantFrom(...rare) },
  );
  const step = fc.record({ action, target: fc.nat(11), distance: fc.nat(4) });
  return fc.record({
    buffers: fc.array(buffer, { minLength: 1, maxLength: 4 }),
    steps: fc.array(step, { maxLength: 60, size: 'max' }),
  });
}

async function play({ buffers, steps }: Scenario) {
  const bus = new PubSub<number>({ topics: ['a'] });
  const subs = buffers.map((buffer) => bus.subscribe('a', buffer));
  const reads = subs.map((): Tracked<{ payload: number }>[] => []);
  const readControllers: AbortController[] = [];
  const publishes: Publish[] = [];
  const open = () => subs.flatMap((sub, index) => (sub.closed ? [] : [index]));
  const closeBus = () => {
    for (const publish of publishes) publish.interruptedFor ??= open();
    return bus.close();
  };
  const tryPublish = async (id: number) => bus.tryPublish('a', id);

  for (const { action, target, distance } of steps) {
    await microtasks(distance);
    const index = target % subs.length;
    const controller = new AbortController();
    const { signal } = controller;
    if (action === 'publish' || action === 'tryPublish') {
      const [id, offeredTo] = [publishes.length, open()];
      const count = action === 'publish' ? bus.publish('a', id, { signal }) : tryPublish(id);
      publishes.push({ controller, offeredTo, outcome: track(count) });
    } else if (action === 'read') {
      readControllers.push(controller);
      reads[index]!.push(track(subs[index]!.receive({ signal })));
    } else if (action === 'abortPublish') {
      const publish = publishes.at(-1 - (target % 3));
      if (publish) publish.interruptedFor ??= open();
      publish?.controller.abort('aborted');
    } else if (action === 'abortRead') readControllers.at(-1 - (target % 3))?.abort('aborted');
    else if (action === 'close') subs[index]!.close();
    else if (action === 'dispose') subs[index]![Symbol.dispose]();
    else track(closeBus());
  }
  await closeBus();
  subs.forEach((sub, index) => {
    for (let held = sub.length; held > 0; held--) reads[index]!.push(track(sub.receive()));
  });
  await quiesce();
  return { subs, reads, publishes };
}

/** Message ids rise with each publish, so the one shared order is the rising one. */
async function expectBalance(scenario: Scenario): Promise<void> {
  const { subs, reads, publishes } = await play(scenario);
  for (const { state, reason } of [...reads.flat(), ...publishes.map(({ outcome }) => outcome)]) {
    const explained = [ErrClosed, ErrOverflow].some((kind) => reason instanceof kind);
    expect(state === 'fulfilled' || reason === 'aborted' || explained).toBe(true);
  }
  const seen = reads.map((own) => own.flatMap(({ value }) => (value ? [value.payload] : [])));
  subs.forEach((sub, index) => {
    const receivedOrHeld = seen[index]!;
    const sent = publishes.flatMap(({ offeredTo }, id) => (offeredTo.includes(index) ? [id] : []));
    expect(receivedOrHeld).toEqual(sent.filter((id) => receivedOrHeld.includes(id)));
    const refused = sent.filter((id) => {
      const { outcome, interruptedFor } = publishes[id]!;
      const takenByNobody = !seen.some((ids) => ids.includes(id));
      return outcome.state === 'rejected' && interruptedFor?.includes(index) && takenByNobody;
    });
    expect(receivedOrHeld.length + sub.dropped + refused.length).toBe(sent.length);
  });
  const discards =
    scenario.buffers.some(({ overflow }) => overflow === 'drop-oldest') ||
    scenario.steps.some(({ action }) => action === 'dispose');
  if (discards) return;
  publishes.forEach(({ outcome }, id) => {
    if (outcome.state !== 'fulfilled') return;
    expect(outcome.value).toBe(seen.filter((ids) => ids.includes(id)).length);
  });
}

describe('any interleaving keeps one order, and sent = received + dropped + refused + held', () => {
  it('holds among blocking subscribers', async () => {
    const blocking = scenarios(['block'], ['close', 'close', 'closeBus']);
    await fc.assert(fc.asyncProperty(blocking, expectBalance), { seed: 3, numRuns: 400 });
  });

  it('holds among subscribers that drop, fail and discard their backlog', async () => {
    // One subscriber that takes everything makes it visible who took a message and then dropped it.
    const witness = { bufferSize: Infinity, overflow: 'block' } as const;
    const mixed = scenarios(
      ['block', 'block', 'drop-newest', 'drop-oldest', 'error'],
      ['close', 'dispose', 'closeBus'],
    ).map(({ buffers, steps }) => ({
      buffers: [...buffers, witness],
      steps: steps.map((step) => ({ ...step, target: step.target % buffers.length })),
    }));
    await fc.assert(fc.asyncProperty(mixed, expectBalance), { seed: 4, numRuns: 400 });
  });
});
