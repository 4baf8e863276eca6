// Plays a scenario on real channels and on the model, and throws at the first difference.

import assert from 'node:assert/strict';
import { getEventListeners } from 'node:events';
import { Channel, ErrClosed, ErrOverflow, select, trySelect } from 'millrace';
import { microtasks, quiesce, range, track, type Tracked } from '../support/stepping.js';
import { ModelCall, ModelChannel, type Case, type Result } from './model.js';
import type { Operation, Scenario, SelectCase } from './scenarios.js';

/** What became of the values. Every one that was sent is in exactly one of the other four. */
export type Tally = Record<'sent' | 'received' | 'dropped' | 'refused' | 'held', number>;

interface Pair {
  real: Channel<number>;
  model: ModelChannel;
  dropped: number[];
}

interface Outcome {
  index: number;
  result: Result;
}

interface Call {
  model: ModelCall;
  real: Tracked<Outcome>;
  controller: AbortController;
  /** Present for a read through an iterator. */
  iterator?: AsyncIterator<unknown>;
}

const FAILURE = new Error('the producer failed');
const ABORT = new Error('the caller gave up');

/** Runs `scenario` to its end, and rejects if the channels did anything the model did not. */
export async function runScenario(scenario: Scenario): Promise<Tally> {
  const run = new Run(scenario);
  for (const { distance, operation } of scenario.steps) {
    if (distance > 0) await microtasks(distance);
    run.apply(operation);
    run.compareChannels();
  }
  await quiesce();
  run.compareCalls();
  run.abortAll();
  await quiesce();
  run.compareCalls();
  run.compareChannels();
  return run.account();
}

class Run {
  readonly #pairs: Pair[];
  readonly #calls: Call[] = [];
  readonly #offers: number[][] = [];
  readonly #received: number[] = [];
  #sent = 0;

  constructor({ channels }: Scenario) {
    this.#pairs = channels.map(({ bufferSize, overflow }) => {
      const dropped: number[] = [];
      const onDrop = (value: number) => void dropped.push(value);
      const real = new Channel<number>({ bufferSize, overflow, onDrop });
      return { real, model: new ModelChannel(bufferSize, overflow), dropped };
    });
  }

  apply(operation: Operation): void {
    if ('age' in operation) return this.#cancel(this.#calls.at(-1 - operation.age), operation.kind);
    if ('cases' in operation) return this.#select(operation.cases, operation.kind);
    const pair = this.#pairs[operation.channel]!;
    const { real, model } = pair;
    const controller = new AbortController();
    const { signal } = controller;
    const start = (wish: Case, result: Promise<Result>, iterator?: AsyncIterator<unknown>) => {
      const outcome = result.then((value) => ({ index: 0, result: value }));
      this.#start([wish], outcome, controller, iterator);
    };
    switch (operation.kind) {
      case 'send': {
        const wish = this.#offer(model, 1);
        return start(wish, real.send(wish.values[0]!, { signal }).then(sent));
      }
      case 'sendAll': {
        const wish = this.#offer(model, operation.count);
        return start(wish, real.sendAll([...wish.values], { signal }).then(sent));
      }
      case 'receive':
        return start(
          { channel: model, max: 1 },
          real.receive({ signal }).then((value) => [value], drained),
        );
      case 'next': {
        const iterator = real.values({ signal })[Symbol.asyncIterator]();
        return start({ channel: model, max: 1 }, iterator.next().then(read), iterator);
      }
      case 'batch': {
        const { max } = operation;
        const iterator = real.batches({ max, signal })[Symbol.asyncIterator]();
        return start({ channel: model, max }, iterator.next().then(read), iterator);
      }
      case 'trySend':
        return this.#trySend(pair);
      case 'tryReceive':
        return this.#attempt([{ channel: model, max: 1 }], () => {
          const got = real.tryReceive();
          return got && { index: 0, result: read(got) };
        });
      case 'close':
        real.close(operation.withError ? FAILURE : undefined);
        return model.close(operation.withError ? 'failed' : 'done');
    }
  }

  abortAll(): void {
    for (const call of this.#calls) this.#cancel(call, 'abort');
  }

  compareChannels(): void {
    for (const { real, model, dropped } of this.#pairs) {
      assert.deepEqual(
        [real.length, real.closed, real.dropped, dropped],
        [model.buffer.length, model.ending !== undefined, model.dropped.length, model.dropped],
      );
    }
  }

  compareCalls(): void {
    for (const { model, real, controller, iterator } of this.#calls) {
      if (real.state === 'rejected') assert.equal(classify(real.reason), model.outcome?.result);
      else assert.deepEqual(real.value, model.outcome);
      // An iterator that has not ended may go on listening between its reads.
      if (real.state === 'pending' || iterator) continue;
      assert.equal(getEventListeners(controller.signal, 'abort').length, 0, 'a listener was left');
    }
  }

  account(): Tally {
    const received = [
      ...this.#received,
      ...this.#calls.flatMap(({ real }) => valuesOf(real.value)),
    ];
    const dropped = this.#pairs.flatMap((pair) => pair.dropped);
    const refused = this.#offers.flat();
    const held = this.#pairs.flatMap(({ real, model }) => {
      const values = range(real.length).map(() => real.tryReceive()!.value!);
      assert.deepEqual(values, model.buffer);
      if (!real.closed) assert.equal(real.tryReceive(), undefined, 'a sender was left');
      return values;
    });
    const all = [...received, ...dropped, ...refused, ...held].sort((a, b) => a - b);
    assert.deepEqual(all, range(this.#sent), 'sent = received + dropped + refused + held');
    return {
      sent: this.#sent,
      received: received.length,
      dropped: dropped.length,
      refused: refused.length,
      held: held.length,
    };
  }

  /** Fresh values to send. The model removes those it takes, which leaves the refused ones. */
  #offer(channel: ModelChannel, count: number): { channel: ModelChannel; values: number[] } {
    const values = range(count).map(() => this.#sent++);
    this.#offers.push(values);
    return { channel, values };
  }

  #start(
    cases: Case[],
    outcome: Promise<Outcome>,
    controller: AbortController,
    iterator?: AsyncIterator<unknown>,
  ): void {
    const model = new ModelCall(cases);
    model.start();
    this.#calls.push({ model, real: track(outcome), controller, iterator });
  }

  #cancel(call: Call | undefined, how: 'abort' | 'leave'): void {
    if (!call) return;
    const leaving = how === 'leave' && call.iterator;
    if (leaving) void leaving.return!();
    else call.controller.abort(ABORT);
    call.model.cancelled = true;
    call.model.end(call.model.cases[0]!, leaving ? 'done' : 'aborted');
  }

  #trySend({ real, model }: Pair): void {
    const wish = this.#offer(model, 1);
    const value = wish.values[0]!;
    if (model.ending) return assert.throws(() => real.trySend(value), ErrClosed);
    assert.equal(real.trySend(value), !model.isFull || model.overflow === 'drop-oldest');
    if (model.isReady(wish)) model.perform(new ModelCall([wish]), wish);
  }

  /** Checks a call that cannot wait. Where several cases are ready the model follows its pick. */
  #attempt(cases: Case[], perform: () => Outcome | undefined): void {
    const ready = cases.filter((wish) => wish.channel.isReady(wish));
    const call = new ModelCall(cases);
    let outcome: Outcome | undefined;
    try {
      outcome = perform();
    } catch (error) {
      if (ready.length > 0) call.start();
      return assert.equal(classify(error), call.outcome?.result);
    }
    if (!outcome) return assert.equal(ready.length, 0, 'a ready case was missed');
    const wish = cases[outcome.index]!;
    assert.ok(ready.includes(wish), 'the chosen case was not ready');
    wish.channel.perform(call, wish);
    assert.deepEqual(outcome, call.outcome);
    this.#received.push(...valuesOf(outcome));
  }

  #select(choices: SelectCase[], kind: 'select' | 'trySelect'): void {
    const wishes: Case[] = [];
    const entries = choices.map(({ channel, sends }, index) => {
      const { real, model } = this.#pairs[channel]!;
      const wish = sends ? this.#offer(model, 1) : { channel: model, max: 1 };
      wishes.push(wish);
      return [`case${index}`, 'values' in wish ? real.sending(wish.values[0]!) : real] as const;
    });
    const cases = Object.fromEntries(entries);
    const toOutcome = (got: { key: string; value: unknown; done: boolean }): Outcome => {
      const index = entries.findIndex(([key]) => key === got.key);
      return { index, result: choices[index]!.sends ? 'sent' : read(got) };
    };
    // The model can follow a random pick only when it sees the key at once, and an error has none.
    if (kind === 'trySelect') {
      const ordered = wishes.some(({ channel }) => channel.ending || channel.overflow === 'error');
      return this.#attempt(wishes, () => {
        const got = trySelect(cases, { ordered });
        return got && toOutcome(got);
      });
    }
    const repeats = new Set(wishes.map(({ channel }) => channel)).size < wishes.length;
    const ordered = repeats || wishes.filter((wish) => wish.channel.isReady(wish)).length > 1;
    const controller = new AbortController();
    const outcome = select(cases, { ordered, signal: controller.signal }).then(toOutcome);
    this.#start(wishes, outcome, controller);
  }
}

function sent(): Result {
  return 'sent';
}

function read({ value, done }: { value: unknown; done?: boolean }): Result {
  return done ? 'done' : ([value].flat() as number[]);
}

/** `receive()` reports with an error the end that other reads report with `done`. */
function drained(error: unknown): Result {
  if (error instanceof ErrClosed) return 'done';
  throw error;
}

function classify(error: unknown): Result {
  if (error === FAILURE) return 'failed';
  if (error === ABORT) return 'aborted';
  if (error instanceof ErrOverflow) return 'overflow';
  if (error instanceof ErrClosed) return 'closed';
  throw error;
}

function valuesOf(outcome: Outcome | undefined): number[] {
  return Array.isArray(outcome?.result) ? outcome.result : [];
}
