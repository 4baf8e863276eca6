import { runCommand } from './harness/command.js';
import { parseOptions, usage } from './harness/options.js';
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

await runCommand('bench', main);
