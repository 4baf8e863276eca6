import fc from 'fast-check';
import { expect, test } from 'vitest';
import { runScenario } from './runner.js';
import { scenarios } from './scenarios.js';

test.each([
  { maxLength: 20, numRuns: 1000, seed: 1 },
  { maxLength: 150, numRuns: 300, seed: 2 },
])(
  'Random runs of up to $maxLength operations agree with the model and account for every value',
  async ({ maxLength, numRuns, seed }) => {
    const fates = new Set<string>();
    const property = fc.asyncProperty(scenarios(maxLength), async (scenario) => {
      const tally = await runScenario(scenario);
      for (const [fate, count] of Object.entries(tally)) if (count > 0) fates.add(fate);
    });
    await fc.assert(property, { numRuns, seed });
    expect(fates).toEqual(new Set(['sent', 'received', 'dropped', 'refused', 'held']));
  },
);
