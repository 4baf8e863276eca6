import { constants } from 'node:os';
import { parseOptions, usage, UsageError } from './harness/options.js';
import { writeReport } from './harness/report.js';
import { summarize } from './harness/results.js';
import type { Result } from './harness/results.js';
import { runRounds } from './harness/rounds.js';
import { describeRun, formatTable } from './harness/table.js';

async function main(): Promise<void> {
  const options = parseOptions(process.argv.slice(2));
  if (options === 'help') return console.log(usage());

  const results: Result[] = [];
  for (const [index, entry] of options.entries.entries()) {
    process.stderr.write(`[${index + 1}/${options.entries.length}] ${entry.workload.name} `);
    results.push(summarize(entry.workload, await runRounds(entry, options)));
  }

  const run = describeRun(options);
  console.log(options.json ? JSON.stringify({ run, results }, null, 2) : formatTable(run, results));
  if (options.report) await writeReport(run, results);
}

// Dying of a signal would skip the 'exit' listeners that stop the contestants' processes.
for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP'] as const) {
  process.on(signal, () => process.exit(128 + constants.signals[signal]));
}

try {
  await main();
} catch (error) {
  console.error(`bench: ${error instanceof Error ? error.message : String(error)}`);
  process.exitCode = error instanceof UsageError ? 2 : 1;
}
