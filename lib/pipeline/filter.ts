import { checkFunction, isThenable } from '../channel/checks.js';
import { checkSource, type Source } from '../channel/source.js';
import type { ClosableChannel } from '../channel/types.js';
import { Stage } from './stage.js';

/** The values that pass a type guard. It reads one value ahead. */
export function filter<T, Kept extends T>(
  source: Source<T>,
  fn: (value: T) => value is Kept,
): ClosableChannel<Kept>;
/**
 * The values for which `fn` returns, or resolves to, something truthy. It reads one value ahead.
 * Those it turns down are not counted in `dropped`.
 */
export function filter<T>(source: Source<T>, fn: (value: T) => unknown): ClosableChannel<T>;
export function filter<T>(source: Source<T>, fn: (value: T) => unknown): ClosableChannel<T> {
  checkSource(source);
  checkFunction('fn', fn);
  const stage = new Stage<T>();
  let undecided = 0;
  stage.onStop(() => stage.drop(undecided));

  async function consider(value: T): Promise<void> {
    let verdict: unknown;
    undecided++;
    try {
      verdict = fn(value);
      if (isThenable(verdict)) verdict = await verdict;
    } finally {
      undecided--;
    }
    if (verdict && !stage.core.closed) await stage.emit(value);
  }

  return stage.outlet(stage.open(source).drain(consider));
}
