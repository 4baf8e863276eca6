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
  readonly bestPeer: string | null;
  /** The best peer's median over millrace's: above 1, millrace is ahead. */
  readonly ratioToBestPeer: number | null;
  /** millrace's median over the floor's: 1 would be no overhead at all. */
  readonly ratioToFloor: number | null;
  /** Also `null` when a peer was left out, since that one might have been the best. */
  readonly met: boolean | null;
}

/** Reduces each contestant's samples to a median, and holds millrace's against the target. */
export function summarize(
  { name, title, unit, target, rivals }: Workload,
  samplesByContestant: ReadonlyMap<string, readonly number[]>,
): Result {
  const scores = [...samplesByContestant]
    .map(([contestant, samples]) => ({ contestant, median: median(samples), samples }))
    .sort((left, right) => left.median - right.median);
  const ours = scores.find(({ contestant }) => contestant === subject);
  const bare = scores.find(({ contestant }) => contestant === floor);
  const bestPeer = scores.find((score) => score !== ours && score !== bare);
  const everyPeerRan = rivals.every((rival) => rival === floor || samplesByContestant.has(rival));
  const ratioToBestPeer = ours && bestPeer ? bestPeer.median / ours.median : null;
  return {
    name,
    title,
    unit,
    target,
    scores,
    bestPeer: bestPeer?.contestant ?? null,
    ratioToBestPeer,
    ratioToFloor: ours && bare ? ours.median / bare.median : null,
    met: ratioToBestPeer !== null && everyPeerRan ? ratioToBestPeer >= target : null,
  };
}

function median(samples: readonly number[]): number {
  const sorted = samples.toSorted((left, right) => left - right);
  const middle = (sorted.length - 1) / 2;
  return ((sorted[Math.floor(middle)] ?? NaN) + (sorted[Math.ceil(middle)] ?? NaN)) / 2;
}
