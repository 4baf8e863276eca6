// The program that one contestant runs in, so that no rival shapes its heap or its compiled code.
import { loadContestant } from '../scenarios/contestant.js';
import { series } from '../series.js';
import { workloads } from '../workloads.js';
import type { Effort, Sampler, Scenario, Venue } from './workload.js';

/** How long, in ms, a contestant runs before its first sample counts. */
const warmUpTime = 400;

/** Which contestant a process runs, and on what. */
export interface Runner extends Venue {
  /** A workload's, or with a `size` that of a series. */
  readonly name: string;
  readonly size?: number;
}

/** A runner, and how long it is to spend. */
export interface Assignment extends Runner {
  readonly effort: Effort;
}

/** What the harness asks: an assignment first, then any number of samples. */
export type Request = Assignment | 'sample';

/** The answer to one request. An assignment is answered with a sample that only warms up. */
export type Reply = { readonly value: number } | { readonly error: string };

let sampler: Sampler | undefined;

function findScenario({ name, size }: Runner): Scenario | undefined {
  if (size === undefined) return workloads.find((each) => each.name === name)?.scenario;
  return series.find((each) => each.name === name)?.scenario(size);
}

async function prepare({ effort, ...runner }: Assignment): Promise<Sampler> {
  const scenario = findScenario(runner);
  if (!scenario) throw new Error(`no workload is called "${runner.name}"`);
  const sample = await scenario(await loadContestant(runner.contestant), effort, runner);
  const warm = performance.now() + (effort.quick ? 0 : warmUpTime);
  while (performance.now() < warm) await sample();
  return sample;
}

async function answer(request: Request): Promise<Reply> {
  try {
    if (request !== 'sample') sampler = await prepare(request);
    if (!sampler) throw new Error('a sample was requested before an assignment');
    return { value: await sampler() };
  } catch (error) {
    return { error: error instanceof Error ? (error.stack ?? error.message) : String(error) };
  }
}

process.on('message', (request: Request) => {
  void answer(request).then((reply) => process.send?.(reply));
});
// Also fires when the harness is killed outright. An orderly exit is what writes a CPU profile.
process.on('disconnect', () => process.exit());
