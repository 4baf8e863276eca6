import fc from 'fast-check';
import { runScenario, type Tally } from '../channel/runner.js';
import { scenarios } from '../channel/scenarios.js';
import { Dice } from './dice.js';

/** Random operations on channels, each compared with the reference model. */
export class Operations {
  readonly #dice: Dice;
  readonly #tally: Tally = { sent: 0, received: 0, dropped: 0, refused: 0, held: 0 };
  #done = 0;

  constructor(seed: number) {
    this.#dice = new Dice(seed);
  }

  async runTo(total: number): Promise<void> {
    const property = fc.asyncProperty(scenarios(200), async (scenario) => {
      const tally = await runScenario(scenario);
      for (const fate of Object.keys(tally) as (keyof Tally)[]) this.#tally[fate] += tally[fate];
      this.#done += scenario.steps.length;
    });
    while (this.#done < total) {
      await fc.assert(property, { numRuns: 10, seed: this.#dice.below(2 ** 31), unbiased: true });
    }
  }

  async finish(): Promise<Record<string, number>> {
    const { sent, ...fates } = this.#tally;
    return { operations: this.#done, 'values sent': sent, ...fates };
  }
}
