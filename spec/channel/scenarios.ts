import fc from 'fast-check';
import type { Policy } from './model.js';

const CHANNELS = 3;

export interface SelectCase {
  channel: number;
  sends: boolean;
}

export type Operation =
  | { kind: 'send' | 'trySend' | 'receive' | 'tryReceive' | 'next'; channel: number }
  | { kind: 'sendAll'; channel: number; count: number }
  | { kind: 'batch'; channel: number; max: number }
  | { kind: 'select' | 'trySelect'; cases: SelectCase[] }
  /** Cancels the call made `age` calls ago. `leave` prefers its iterator's `return()`. */
  | { kind: 'abort' | 'leave'; age: number }
  | { kind: 'close'; channel: number; withError: boolean };

export interface Scenario {
  channels: { bufferSize: number; overflow: Policy }[];
  /** `distance` is the number of microtask turns that pass before the operation. */
  steps: { distance: number; operation: Operation }[];
}

const options = fc.oneof(
  {
    weight: 3,
    arbitrary: fc.record({
      bufferSize: fc.constantFrom(0, 0, 0, 1, 1, 2, 3, 8, 9, Infinity),
      overflow: fc.constant('block'),
    }),
  },
  fc.record({
    bufferSize: fc.constantFrom(1, 2, 3, 8),
    overflow: fc.constantFrom('drop-newest', 'drop-oldest', 'error'),
  }),
);

const channel = fc.nat(CHANNELS - 1);
const cases = fc.array(fc.record({ channel, sends: fc.boolean() }), { minLength: 1, maxLength: 4 });
const kind = fc.constantFrom;

const weighted = (weight: number, arbitrary: fc.Arbitrary<Operation>) => ({ weight, arbitrary });

// Closing is rare, because little can happen on a channel afterwards.
const operation = fc.oneof(
  weighted(16, fc.record({ kind: kind('send', 'send', 'trySend'), channel })),
  weighted(5, fc.record({ kind: kind('sendAll'), channel, count: fc.nat(6) })),
  weighted(18, fc.record({ kind: kind('receive', 'next', 'tryReceive'), channel })),
  weighted(7, fc.record({ kind: kind('batch'), channel, max: fc.constantFrom(1, 2, 3, 100) })),
  weighted(14, fc.record({ kind: kind('select', 'select', 'trySelect'), cases })),
  weighted(10, fc.record({ kind: kind('abort', 'leave'), age: fc.nat(8) })),
  weighted(1, fc.record({ kind: kind('close'), channel, withError: fc.boolean() })),
);

/** A few channels and up to `maxLength` random operations on them. */
export function scenarios(maxLength: number): fc.Arbitrary<Scenario> {
  const step = fc.record({ distance: fc.constantFrom(0, 0, 0, 1, 1, 2, 3, 5), operation });
  return fc.record({
    channels: fc.array(options, { minLength: CHANNELS, maxLength: CHANNELS }),
    steps: fc.array(step, { maxLength, size: 'max' }),
  });
}
