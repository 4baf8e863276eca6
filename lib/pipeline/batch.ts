import { checkCount, checkDelay, checkObject } from '../channel/checks.js';
import { checkSource, type Source } from '../channel/source.js';
import type { ClosableChannel } from '../channel/types.js';
import { Stage } from './stage.js';

/** Options of `batch`. */
export interface BatchOptions {
  /** The most values in a batch. 1,024 by default. */
  size?: number | undefined;
  /** How many ms after its first value a batch goes out unfilled. No limit by default. */
  wait?: number | undefined;
}

/**
 * Gathers values into arrays, which are never empty. It reads at most `size` values ahead. What it
 * holds when the source ends or fails goes out first. `dropped` counts values, not arrays.
 */
export function batch<T>(source: Source<T>, options: BatchOptions): ClosableChannel<T[]> {
  checkSource(source);
  checkObject('options', options);
  const { size = 1024, wait = Infinity } = options;
  checkCount('size', size, 1);
  checkDelay('wait', wait);
  const stage = new Stage<T[]>();
  let held: T[] = [];

  function flush(): void {
    stage.clearTimer();
    const values = held;
    held = [];
    if (values.length > 0) void stage.emit(values, values.length);
  }

  function add(value: T): Promise<void> {
    if (held.push(value) === size) flush();
    else if (held.length === 1) stage.setTimer(wait, flush);
    return stage.idle();
  }

  // A closed stage counts what it is given as dropped.
  stage.onStop(flush);
  return stage.outlet(stage.open(source).drain(add).finally(flush));
}
