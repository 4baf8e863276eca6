/** The middle sample, or the mean of the middle two. */
export function median(samples: readonly number[]): number {
  const sorted = samples.toSorted((left, right) => left - right);
  const middle = (sorted.length - 1) / 2;
  return ((sorted[Math.floor(middle)] ?? NaN) + (sorted[Math.ceil(middle)] ?? NaN)) / 2;
}

/**
 * The median, over the rounds, of one sample over the other. Both samples of a round were taken at
 * nearly the same time, so the machine's speed at that time cancels out.
 */
export function medianRatio(over: readonly number[], under: readonly number[]): number {
  return median(over.map((sample, round) => sample / under[round]!));
}
