// The program that one contestant runs in, so that no rival shapes its heap or its compiled code.
import { loadContestant } from '../scenarios/contestant.js';
import { workloads } from '../workloads.js';
import type { Effort, Sampler, Venue } from './workload.js';

/** Which contestant a process runs, and on what. */
export interface Assignment extends Venue {
  readonly workload: string;
  readonly effort: Effort;
}

/** What the harness asks: an assignment first, then any number of samples. */
export type Request = Assignment | 'sample';

/** The answer to one request. An assignment is answered with a sample that only warms up. */
export type Reply = { readonly value: number } | { readonly error: string };

let sampler: Sampler | undefined;

async function prepare({ workload, effort, ...venue }: Assignment): Promise<Sampler> {
  const scenario = workloads.find(({ name }) => name === workload)?.scenario;
  if (!scenario) throw new Error(`no workload is called "${workload}"`);
  return scenario(await loadContestant(venue.contestant), effort, venue);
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
