/** One promise for all who wait for the same thing, made only if somebody does. */
export class Gate {
  /** How many wait. */
  waiting = 0;
  #opened: Promise<void> | undefined;
  #open: (() => void) | undefined;

  wait(): Promise<void> {
    this.waiting++;
    return (this.#opened ??= new Promise((resolve) => (this.#open = resolve)));
  }

  /** Lets those through who wait now. */
  open(): void {
    this.#open?.();
    this.#opened = this.#open = undefined;
    this.waiting = 0;
  }
}
