// Keeps busy channels from starving the event loop.
//
// Tasks that pass values flat out never leave the microtask queue, so no timer or socket would be
// served. Every result therefore goes through this module. Each spends one unit of a budget, and
// when the budget is gone the clock is read. If the event loop has not turned for a whole slice,
// results are held, in order, until it has. Only the news is late: the operation has happened.

/** Timers may wait for two slices, since a turn of Node's loop can start two. */
const SLICE_MS = 3;
/** The most operations between two looks at the clock. */
const MAX_STRIDE = 128;

// Taken now, so that fake timers installed later do not replace them.
const { performance: clock, setImmediate: immediate } = globalThis;

/** A promise that is already fulfilled. One serves every caller. */
export const fulfilled: Promise<void> = Promise.resolve();

interface Slice {
  readonly start: number;
  readonly end: () => void;
  readonly ended: Promise<void>;
  spent: boolean;
}

let slice: Slice | undefined;
let stride = 1;
let budget = 1;
let lastLook = 0;

/** Calls back in a later turn. No fake-timer library replaces a `MessageChannel`. */
function nextTurn(callback: () => void): void {
  if (typeof MessageChannel === 'undefined') return void setTimeout(callback);
  // A fresh port each time: Node delivers up to 1,000 messages on one port within a single turn.
  const { port1, port2 } = new MessageChannel();
  port1.onmessage = () => {
    port1.close();
    callback();
  };
  port2.postMessage(0);
}

function beginSlice(start: number): Slice {
  let end!: () => void;
  const ended = new Promise<void>((resolve) => {
    end = () => {
      if (slice?.end === end) slice = undefined;
      resolve();
    };
  });
  (immediate ?? nextTurn)(end);
  return { start, end, ended, spent: false };
}

function lookAtClock(): Promise<void> | undefined {
  if (!slice?.spent) {
    const now = clock.now();
    // Tasks that do slow work between operations are looked at more often.
    stride = now - lastLook > 1 ? 2 : Math.min(stride * 2, MAX_STRIDE);
    lastLook = now;
    slice ??= beginSlice(now);
    if (now - slice.start < SLICE_MS) {
      budget = stride;
      return undefined;
    }
    slice.spent = true;
    // `setImmediate` may have been a fake from the start, and now there are results to release.
    nextTurn(slice.end);
  }
  budget = 0;
  return slice.ended;
}

/** Spends one operation. Returns the turn to wait for if the time slice is used up. */
export function spend(): Promise<void> | undefined {
  return --budget > 0 ? undefined : lookAtClock();
}

// Apart from their callers, whose variables a closure would move to the heap on every call.
function resultAfter<T>(turn: Promise<void>, value: T): Promise<T> {
  return turn.then(() => value);
}
function wakeAfter<T>(turn: Promise<void>, settle: (value: T) => void, value: T): void {
  void turn.then(() => settle(value));
}

/** Settles the promise of an operation that waited. */
export function wake<T>(settle: (value: T) => void, value: T): void {
  const turn = spend();
  if (turn === undefined) settle(value);
  else wakeAfter(turn, settle, value);
}

/** The promise of an operation that succeeded at once. */
export function succeed<T>(value: T): Promise<T> {
  const turn = spend();
  return turn === undefined ? Promise.resolve(value) : resultAfter(turn, value);
}

/** Like `succeed`, with a promise made earlier in place of a new one. */
export function succeedWith<T>(promise: Promise<T>, value: T): Promise<T> {
  const turn = spend();
  return turn === undefined ? promise : resultAfter(turn, value);
}

/** The promise of an operation that failed at once. */
export function refuse(error: unknown): Promise<never> {
  return new Promise((_, reject) => wake(reject, error));
}
