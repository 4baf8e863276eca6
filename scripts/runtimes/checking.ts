// As much of a test runner as the checks need. It uses only what every runtime has.

/** Each check under the sentence that it proves. */
export type Checks = Record<string, () => Promise<void>>;

export interface Outcome {
  readonly title: string;
  /** Undefined if it passed. */
  readonly failure?: string;
}

/** What a runtime says of itself, and how its checks went. */
export interface Report {
  readonly version: string;
  readonly outcomes: Outcome[];
}

const PATIENCE_MS = 30_000;

/** Throws unless both have the same JSON. */
export function same(actual: unknown, expected: unknown): void {
  const [got, wanted] = [JSON.stringify(actual), JSON.stringify(expected)];
  if (got !== wanted) throw new Error(`Expected ${wanted}, got ${got}`);
}

/** The name of the error that a promise rejects with. */
export function refusal(promise: Promise<unknown>): Promise<string> {
  return promise.then(
    () => 'no error',
    (error: Error) => error.name,
  );
}

export async function outcomeOf(title: string, check: () => Promise<unknown>): Promise<Outcome> {
  let timer: ReturnType<typeof setTimeout> | undefined;
  const overdue = new Promise((_, reject) => {
    timer = setTimeout(() => reject(new Error('It hung')), PATIENCE_MS);
  });
  try {
    await Promise.race([check(), overdue]);
    return { title };
  } catch (error) {
    return { title, failure: String(error) };
  } finally {
    clearTimeout(timer);
  }
}

/** Runs the checks one after the other. */
export async function runChecks(checks: Checks): Promise<Outcome[]> {
  const outcomes: Outcome[] = [];
  for (const [title, check] of Object.entries(checks)) outcomes.push(await outcomeOf(title, check));
  return outcomes;
}
