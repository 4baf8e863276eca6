import { checkBoolean, checkCount, checkFunction, checkObject } from '../channel/checks.js';
import { checkSource, type Source } from '../channel/source.js';
import type { ClosableChannel } from '../channel/types.js';
import type { HandlerContext } from '../pubsub/types.js';
import type { Intake } from './intake.js';
import { Stage } from './stage.js';

/** Options of `map`. */
export interface MapOptions {
  /** How many values may be between the source and the reader. 1 by default. */
  concurrency?: number | undefined;
  /** Whether results keep the order of the source. True by default. */
  ordered?: boolean | undefined;
}

type Mapper<In, Out> = (value: In, context: HandlerContext) => Out | PromiseLike<Out>;

/** Each call has a signal of its own, because a failure cancels some calls and spares others. */
interface Call<Out> {
  readonly controller: AbortController;
  result?: { value: Out };
}

class Mapping<In, Out> {
  /** The calls whose results are wanted and not yet emitted, oldest first. */
  readonly #calls = new Set<Call<Out>>();
  #failure: { error: unknown } | undefined = undefined;
  /** Who waits for a call to leave, or for a result to be taken. */
  readonly #sleepers: (() => void)[] = [];

  constructor(
    readonly stage: Stage<Out>,
    readonly intake: Intake<In>,
    readonly fn: Mapper<In, Out>,
    readonly ordered: boolean,
  ) {
    stage.onStop(() => this.#cancel([...this.#calls]));
  }

  async run(concurrency: number): Promise<void> {
    const hasRoom = (): boolean => this.#calls.size + this.stage.offered < concurrency;
    try {
      await this.intake.drain((value) => {
        void this.#call(value);
        return this.#until(hasRoom);
      });
    } catch (error) {
      this.#failure ??= { error };
    }
    await this.#until(() => this.#calls.size === 0);
    if (this.#failure) throw this.#failure.error;
  }

  async #call(value: In): Promise<void> {
    const { fn } = this;
    const controller = new AbortController();
    const call: Call<Out> = { controller };
    this.#calls.add(call);
    // Node makes a signal on first use, and most functions never ask for it.
    const context = {
      get signal() {
        return controller.signal;
      },
    };
    try {
      call.result = { value: await fn(value, context) };
    } catch (error) {
      if (this.#calls.has(call)) this.#fail(call, error);
      return;
    }
    if (!this.#calls.has(call)) return;
    for (const next of this.ordered ? this.#calls : [call]) {
      if (!next.result) break;
      this.#calls.delete(next);
      void this.stage.emit(next.result.value).then(this.#wake);
    }
  }

  /** In order, earlier calls go on. If one of them fails too, its error replaces this one. */
  #fail(call: Call<Out>, error: unknown): void {
    this.#failure = { error };
    const calls = [...this.#calls];
    this.#calls.delete(call);
    this.intake.release();
    this.#cancel(this.ordered ? calls.slice(calls.indexOf(call)) : calls);
  }

  #cancel(calls: Call<Out>[]): void {
    for (const call of calls) {
      if (this.#calls.delete(call)) this.stage.drop();
      call.controller.abort();
    }
    this.#wake();
  }

  async #until(condition: () => boolean): Promise<void> {
    while (!condition()) await new Promise<void>((resolve) => this.#sleepers.push(resolve));
  }

  readonly #wake = (): void => {
    for (const resolve of this.#sleepers.splice(0)) resolve();
  };
}

/**
 * The awaited results of `fn`. At most `concurrency` values are being worked on or waiting to be
 * read, so a slow first value in an ordered map stops the reading.
 *
 * If a call fails, the source is released and the error follows the results before it. Calls that
 * are cut short by a failure or by closing have their signals aborted, and count in `dropped`.
 */
export function map<In, Out>(
  source: Source<In>,
  fn: (value: In, context: HandlerContext) => Out,
  options: MapOptions = {},
): ClosableChannel<Awaited<Out>> {
  checkSource(source);
  checkFunction('fn', fn);
  checkObject('options', options);
  const { concurrency = 1, ordered = true } = options;
  checkCount('concurrency', concurrency, 1);
  checkBoolean('ordered', ordered);
  const stage = new Stage<Awaited<Out>>();
  const mapping = new Mapping(stage, stage.open(source), fn as Mapper<In, Awaited<Out>>, ordered);
  return stage.outlet(mapping.run(concurrency));
}
