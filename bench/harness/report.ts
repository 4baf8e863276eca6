// Writes a run's figures into the manual, so that none is ever copied by hand.

import { readFile, writeFile } from 'node:fs/promises';
import { format, resolveConfig } from 'prettier';
import { drawChart } from './chart.js';
import type { Result } from './results.js';
import { conditions, type Run, summaryHeader, summaryRow } from './table.js';

const page = 'docs/benchmarks.md';
const figures = /(?<=<!-- figures -->\n).*(?=<!-- end of figures -->)/s;

/** Replaces the table in the benchmarks page, and redraws its chart. */
export async function writeReport(run: Run, results: readonly Result[]): Promise<void> {
  const rows = [summaryHeader, summaryHeader.map(() => '---'), ...results.map(summaryRow)];
  const table = rows.map((row) => `| ${row.join(' | ')} |`).join('\n');
  const before = await readFile(page, 'utf8');
  if (!figures.test(before)) throw new Error(`${page} has lost the comments around its figures`);
  const after = before.replace(figures, () => `\n${table}\n\n${conditions(run)}.\n\n`);
  await writeFile(page, await format(after, { ...(await resolveConfig(page)), filepath: page }));
  await writeFile('docs/benchmarks.svg', drawChart(results));
}
