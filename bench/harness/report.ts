// Writes a run's figures into the manual, so that none is ever copied by hand.

import { readFile, writeFile } from 'node:fs/promises';
import { format, resolveConfig } from 'prettier';
import { drawChart } from './chart.js';
import type { Result } from './results.js';
import type { Table } from './table.js';

const page = 'docs/benchmarks.md';

/** A table in Markdown. */
export function markdownTable(header: readonly string[], rows: readonly string[][]): string {
  const lines = [header, header.map(() => '---'), ...rows];
  return lines.map((cells) => `| ${cells.join(' | ')} |`).join('\n');
}

/** Replaces what stands between `<!-- name -->` and `<!-- end of name -->` in the benchmarks page. */
export async function rewriteSection(name: string, markdown: string): Promise<void> {
  const section = new RegExp(`(?<=<!-- ${name} -->\n).*(?=<!-- end of ${name} -->)`, 's');
  const before = await readFile(page, 'utf8');
  if (!section.test(before)) throw new Error(`${page} has lost the comments around its ${name}`);
  const after = before.replace(section, () => `\n${markdown}\n\n`);
  await writeFile(page, await format(after, { ...(await resolveConfig(page)), filepath: page }));
}

/** Replaces a section of the benchmarks page with a table and the conditions of its figures. */
export function writeTable(
  name: string,
  { header, rows }: Table,
  conditions: string,
): Promise<void> {
  return rewriteSection(name, `${markdownTable(header, rows)}\n\n${conditions}.`);
}

/** Redraws the chart of the benchmarks page. */
export function writeChart(results: readonly Result[]): Promise<void> {
  return writeFile('docs/benchmarks.svg', drawChart(results));
}
