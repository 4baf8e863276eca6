import { findBroker } from './harness/broker.js';
import { runCommand } from './harness/command.js';
import { parseOptions, usage } from './harness/options.js';
import type { Entry, Options } from './harness/options.js';
import { writeReport } from './harness/report.js';
import { summarize } from './harness/results.js';
import type { Result } from './harness/results.js';
import { runRounds } from './harness/rounds.js';
import { describeRun, formatTable } from './harness/table.js';

/** Leaves out, with advice, the workloads whose broker is not installed. */
function runnable({ entries, report }: Options): readonly Entry[] {
  const skipped = entries.filter(({ workload: { broker } }) => broker && !findBroker(broker));
  if (skipped.length === 0) return entries;
  const names = skipped.map(({ workload }) => workload.name).join(', ');
  const packages = [...new Set(skipped.map(({ workload }) => workload.broker))].join(' ');
  const advice = `to run ${names}, first \`sudo apt-get install ${packages}\``;
  if (report) throw new Error(`--report needs a whole run; ${advice}`);
  if (skipped.length === entries.length) throw new Error(`nothing can run; ${advice}`);
  console.error(`Skipped: ${advice}`);
  return entries.filter((entry) => !skipped.includes(entry));
}

async function main(): Promise<void> {
  const options = parseOptions(process.argv.slice(2));
  if (options === 'help') return console.log(usage());

  const entries = runnable(options);
  const results: Result[] = [];
  for (const [index, entry] of entries.entries()) {
    process.stderr.write(`[${index + 1}/${entries.length}] ${entry.workload.name} `);
    results.push(summarize(entry.workload, await runRounds(entry, options)));
  }

  const run = describeRun(options);
  console.log(options.json ? JSON.stringify({ run, results }, null, 2) : formatTable(run, results));
  if (options.report) await writeReport(run, results);
}

await runCommand('bench', main);
