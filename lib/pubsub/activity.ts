import { fulfilled } from '../channel/pace.js';

/** Counts the work that listeners and handlers have in hand. */
export class Activity {
  #tasks = 0;
  #quiet: Promise<void> | undefined;
  #announce: (() => void) | undefined;

  begin(): void {
    this.#tasks++;
  }

  finish(): void {
    if (--this.#tasks > 0) return;
    this.#announce?.();
    this.#quiet = this.#announce = undefined;
  }

  async idle(): Promise<void> {
    // The caller may be a listener, in the middle of a publish that has more work to start.
    await fulfilled;
    while (this.#tasks > 0) {
      await (this.#quiet ??= new Promise((resolve) => (this.#announce = resolve)));
    }
  }
}
