// Specs step by hand and look at what is pending or ready. None of this reads a clock.

// Taken now, so that stepping still works once a spec has installed fake timers.
const { setImmediate } = globalThis;

/** Lets everything run that can, including results held back to give the event loop a turn. */
export async function quiesce(): Promise<void> {
  for (let turn = 0; turn < 4; turn++) await new Promise((resolve) => setImmediate(resolve));
}

/** Waits for exactly `count` turns of the microtask queue. */
export async function microtasks(count: number): Promise<void> {
  for (let turn = 0; turn < count; turn++) await Promise.resolve();
}

export interface Tracked<T> {
  state: 'pending' | 'fulfilled' | 'rejected';
  value?: T;
  reason?: unknown;
}

/** A live view of a promise. Call `quiesce` before looking at it. */
export function track<T>(promise: PromiseLike<T>): Tracked<T> {
  const view: Tracked<T> = { state: 'pending' };
  promise.then(
    (value) => Object.assign(view, { state: 'fulfilled', value }),
    (reason: unknown) => Object.assign(view, { state: 'rejected', reason }),
  );
  return view;
}

/** Everything an async iterable yields. */
export async function collect<T>(source: AsyncIterable<T>): Promise<T[]> {
  const values: T[] = [];
  for await (const value of source) values.push(value);
  return values;
}

/** The numbers from 0 up to, but not including, `length`. */
export function range(length: number): number[] {
  return Array.from({ length }, (_, index) => index);
}
