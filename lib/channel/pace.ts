// Decides when a task hears the result of its operation. Only the news is ever late: the operation
// has happened, and results are heard in order.
//
// Tasks that pass values flat out never leave the microtask queue, so no timer or socket would be
// served. Each result therefore spends one unit of a budget, and when the budget is gone the clock
// is read. If the event loop has not turned for a whole slice, results are held until it has.

import { Ring } from './ring.js';

/** Timers may wait for two slices, since a turn of Node's loop can start two. */
export const SLICE_MS = 4;
/** How many operations pass between two looks at the clock. */
const MAX_STRIDE = 64;
const MIN_STRIDE = 2;

// These are taken now, so that fake timers installed later do not replace them. Those installed
// earlier are left out: vitest's and jest's point to their `clock`, and Node's have another name.
const { performance, setImmediate } = globalThis;
const immediate =
  setImmediate?.name === 'setImmediate' && !('clock' in setImmediate) ? setImmediate : undefined;
/** Real time in ms, whatever is faked. An event's time stamp is slower to read, but never fake. */
export const clock = 'clock' in performance ? { now: () => new Event('').timeStamp } : performance;

/** A promise that is already fulfilled. One serves every caller. */
export const fulfilled: Promise<void> = Promise.resolve();

/** The time since the event loop last turned, as far as channels have seen it. */
interface Slice {
  readonly start: number;
  readonly ended: Promise<void>;
  spent: boolean;
}

let slice: Slice | undefined;
let stride = MIN_STRIDE;
let budget = MIN_STRIDE;
let lastLook = 0;

/** What `wakeBehind` has put off: a settling function and its value, by turns. */
const behind = new Ring<unknown>();

/**
 * Calls back in a later turn. No fake-timer library replaces a `MessageChannel`. It is the second
 * choice, since Bun and Deno may serve one message after another while timers wait.
 */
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

/** Calls back once the event loop has served timers and I/O. */
export function afterTurn(callback: () => void): void {
  (immediate ?? nextTurn)(callback);
}

function beginSlice(start: number): Slice {
  const ended = new Promise<void>((resolve) => {
    afterTurn(() => {
      slice = undefined;
      budget = stride = MIN_STRIDE;
      resolve();
    });
  });
  return { start, ended, spent: false };
}

/** Reads the clock. Returns the turn to wait for if the slice is used up. */
export function lookAtClock(): Promise<void> | undefined {
  if (!slice?.spent) {
    const now = clock.now();
    // Tasks that do slow work between operations are looked at more often.
    budget = stride = now - lastLook > 1 ? MIN_STRIDE : Math.min(stride * 2, MAX_STRIDE);
    lastLook = now;
    slice ??= beginSlice(now);
    if (now - slice.start < SLICE_MS) return undefined;
    slice.spent = true;
  }
  budget = 0;
  return slice.ended;
}

/** Whether tasks have been stopped in mid-flow, and wait only for the event loop to turn. */
export function isHolding(): boolean {
  return slice?.spent ?? false;
}

/** Spends one operation. Returns the turn to wait for if the slice is used up. */
export function spend(): Promise<void> | undefined {
  return --budget > 0 ? undefined : lookAtClock();
}

// These two stand apart from their callers, whose variables a closure would move to the heap.

function resultAfter<T>(turn: Promise<void>, value: T): Promise<T> {
  return turn.then(() => value);
}

function wakeAfter<T>(turn: Promise<void>, settle: (value: T) => void, value: T): void {
  void turn.then(() => settle(value));
}

function catchUp(): void {
  while (behind.length > 0) (behind.shift() as (value: unknown) => void)(behind.shift());
}

/** Settles the promise of an operation that waited. */
export function wake<T>(settle: (value: T) => void, value: T): void {
  const turn = spend();
  if (turn !== undefined) return wakeAfter(turn, settle, value);
  if (behind.length > 0) catchUp();
  settle(value);
}

/**
 * Like `wake`, but lets the caller's task run once more first.
 *
 * A sender and a reader that take turns stay in the order they began in. A reader that is first
 * waits for every value, which costs a third more than finding it in the buffer. Woken this way,
 * it falls one value behind and waits no more (`channel-buffered`, `publish-100`).
 */
export function wakeBehind<T>(settle: (value: T) => void, value: T): void {
  const turn = spend();
  if (turn !== undefined) return wakeAfter(turn, settle, value);
  if (behind.length === 0) void fulfilled.then(catchUp);
  behind.push(settle);
  behind.push(value);
}

/** The promise of an operation that succeeded at once. */
export function succeed<T>(value: T): Promise<T> {
  const turn = spend();
  if (turn !== undefined) return resultAfter(turn, value);
  if (behind.length > 0) catchUp();
  return Promise.resolve(value);
}

/** Like `succeed` for a send, which may pass the readers it woke. `promise` was made earlier. */
export function sent<T>(promise: Promise<T>, value: T): Promise<T> {
  const turn = spend();
  return turn === undefined ? promise : resultAfter(turn, value);
}

/** The promise of an operation that failed at once. */
export function refuse(error: unknown): Promise<never> {
  return new Promise((_, reject) => wake(reject, error));
}
