import type { Stage } from './stage.js';

/** The one value that `debounce` or `throttle` holds back. One that never goes out is dropped. */
export class Latest<T> {
  #held: { value: T } | undefined = undefined;
  readonly #stage: Stage<T>;

  constructor(stage: Stage<T>) {
    this.#stage = stage;
    // A closed stage counts what it is given as dropped.
    stage.onStop(() => void this.flush());
  }

  /** Holds this value in place of any other. */
  hold(value: T): void {
    if (this.#held) this.#stage.drop();
    this.#held = { value };
  }

  /** Emits the held value. Undefined if there is none. */
  flush(): Promise<void> | undefined {
    const held = this.#held;
    this.#held = undefined;
    return held && this.#stage.emit(held.value);
  }
}
