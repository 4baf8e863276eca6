/** What one client has had of one topic, whose events are numbered from 1. */
export class Ledger {
  received = 0;
  /** Events that came again, or after a later one. */
  repeated = 0;
  /** Events passed over with no `reset` before the gap. */
  lost = 0;
  /** Events passed over in a gap that a `reset` announced. */
  skipped = 0;
  #newest = 0;
  /** A `reset` excuses only the gap before the very next event. */
  #warned = false;

  /** An event has come. */
  record(sequence: number): void {
    this.received++;
    if (sequence <= this.#newest) {
      this.repeated++;
      return;
    }
    this.passOver(sequence - 1);
    this.#newest = sequence;
    this.#warned = false;
  }

  /** A `reset` has come. */
  reset(): void {
    this.#warned = true;
  }

  /** How many of the events up to `last` it still has reason to expect. */
  owed(last: number): number {
    return this.#warned ? 0 : Math.max(last - this.#newest, 0);
  }

  /** Gives up on whatever has not come, up to `last`. */
  passOver(last: number): void {
    if (last <= this.#newest) return;
    this[this.#warned ? 'skipped' : 'lost'] += last - this.#newest;
    this.#newest = last;
  }
}
