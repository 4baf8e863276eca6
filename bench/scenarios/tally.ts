import { setImmediate as nextTurn } from 'node:timers/promises';

/** How long, in ms, a tally waits with nothing arriving before it takes the rest as lost. */
const patience = 2_000;

/** A count and a checksum of what a contestant's readers received. */
export class Tally {
  #count = 0;
  #sum = 0;

  /** Records one value. The sum wraps at 30 bits so that it never becomes a boxed number. */
  add(value: number): void {
    this.#count++;
    this.#sum = (this.#sum + value) & 0x3fffffff;
  }

  /** Waits until `count` values have arrived, or until they stop arriving. */
  async reach(count: number): Promise<void> {
    let lastProgress = performance.now();
    while (this.#count < count && performance.now() - lastProgress < patience) {
      const before = this.#count;
      await nextTurn();
      if (this.#count > before) lastProgress = performance.now();
    }
  }

  /** Throws unless each of `readers` got `valueAt(0)` to `valueAt(count - 1)`. Then starts anew. */
  verify(
    count: number,
    readers: number,
    valueAt: (index: number) => number = (index) => index,
  ): void {
    const expected = new Tally();
    for (let index = 0; index < count; index++) expected.add(Math.imul(valueAt(index), readers));
    if (this.#count !== count * readers || this.#sum !== expected.#sum) {
      throw new Error(
        `checksum mismatch: expected ${count * readers} values with sum ${expected.#sum}, ` +
          `received ${this.#count} with sum ${this.#sum}`,
      );
    }
    this.#count = 0;
    this.#sum = 0;
  }
}
