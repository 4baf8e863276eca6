import { startBroker } from './broker.js';
import type { Entry, Options } from './options.js';
import { runRounds } from './rounds.js';
import { median, medianRatio } from './statistics.js';
import { floor, subject } from './workload.js';
import type { Workload } from './workload.js';

/** What one contestant measured on one workload. */
export interface Score {
  readonly contestant: string;
  readonly median: number;
  readonly samples: readonly number[];
}

/** One workload's outcome. A comparison is `null` when one of its sides did not run. */
export interface Result extends Pick<Workload, 'name' | 'title' | 'unit' | 'target'> {
  /** Best first. */
  readonly scores: readonly Score[];
  /** The one over which millrace's lead is least. */
  readonly bestPeer: string | null;
  /** The best peer's figure over millrace's, round by round: above 1, millrace is ahead. */
  readonly ratioToBestPeer: number | null;
  /** millrace's figure over the floor's, round by round: 1 would be no overhead at all. */
  readonly ratioToFloor: number | null;
  /** Also `null` with no target, or when a peer was left out that might have been the best. */
  readonly met: boolean | null;
}

/** Runs a workload's contestants, with its broker if it has one. */
export async function measureWorkload(
  { workload, contestants }: Entry,
  options: Options,
): Promise<Result> {
  const { name, maxRounds = Infinity } = workload;
  const broker = workload.broker && (await startBroker(workload.broker));
  try {
    const taken = await runRounds(
      contestants.map((contestant) => ({ name, contestant, brokerPort: broker?.port })),
      { ...options, rounds: Math.min(options.rounds, maxRounds) },
    );
    const scores = taken
      .map((samples, index) => ({
        contestant: contestants[index]!,
        median: median(samples),
        samples,
      }))
      .sort((left, right) => left.median - right.median);
    return summarize(workload, scores);
  } finally {
    await broker?.stop();
  }
}

function summarize({ name, title, unit, target, rivals }: Workload, scores: Score[]): Result {
  const ours = scores.find(({ contestant }) => contestant === subject);
  const bare = scores.find(({ contestant }) => contestant === floor);
  const peers = scores.filter((score) => score !== ours && score !== bare);
  const leads = ours ? peers.map(({ samples }) => medianRatio(samples, ours.samples)) : [];
  const lead = leads.length > 0 ? Math.min(...leads) : null;
  const everyPeerRan = peers.length === rivals.filter((rival) => rival !== floor).length;
  return {
    name,
    title,
    unit,
    target,
    scores,
    bestPeer: peers[lead === null ? 0 : leads.indexOf(lead)]?.contestant ?? null,
    ratioToBestPeer: lead,
    ratioToFloor: ours && bare ? medianRatio(ours.samples, bare.samples) : null,
    met: lead !== null && target !== null && everyPeerRan ? lead >= target : null,
  };
}
