import { constants } from 'node:os';

/** The command line asked for something that cannot be run. */
export class UsageError extends Error {}

/** Runs a command. A failure is one line on stderr, and exit code 1, or 2 for a {@link UsageError}. */
export async function runCommand(name: string, main: () => Promise<void>): Promise<void> {
  // Dying of a signal would skip the 'exit' listeners that stop the processes it has started.
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP'] as const) {
    process.on(signal, () => process.exit(128 + constants.signals[signal]));
  }
  try {
    await main();
  } catch (error) {
    console.error(`${name}: ${error instanceof Error ? error.message : String(error)}`);
    process.exitCode = error instanceof UsageError ? 2 : 1;
  }
}
