import type { Result } from './results.js';

const width = 760;
const left = 170;
const right = 560;
const top = 56;
const rowHeight = 26;
const ticks = [0.25, 0.5, 1, 2, 4, 8, 16];

/** The axis is logarithmic, so twice as fast and half as fast are bars of one length. */
function position(ratio: number): number {
  const [least, most] = [ticks[0]!, ticks.at(-1)!];
  const share = Math.log(Math.min(Math.max(ratio, least), most) / least) / Math.log(most / least);
  return Math.round(left + share * (right - left));
}

function text(x: number, y: number, anchor: string, content: string): string {
  const escaped = content.replaceAll('&', '&amp;').replaceAll('<', '&lt;');
  return `<text x="${x}" y="${y}" text-anchor="${anchor}">${escaped}</text>`;
}

function bar({ name, ratioToBestPeer, bestPeer, target }: Result, index: number): string[] {
  const lead = ratioToBestPeer!;
  const y = top + index * rowHeight;
  const [from, to] = [position(Math.min(lead, 1)), position(Math.max(lead, 1))];
  // Beside a bare client the target is below 1, and meeting it is no loss.
  const colour = lead >= Math.min(target, 1) ? '#0f766e' : '#c2410c';
  return [
    text(left - 12, y + 17, 'end', name),
    `<rect x="${from}" y="${y + 5}" width="${Math.max(to - from, 1)}" height="16" fill="${colour}"/>`,
    `<path d="M${position(target)} ${y + 2}v22" stroke="#111827" stroke-width="2"/>`,
    text(right + 12, y + 17, 'start', `${lead.toFixed(2)}x ${bestPeer}`),
  ];
}

/** An SVG with a bar for each workload's lead over its best peer, and a mark at its target. */
export function drawChart(results: readonly Result[]): string {
  const compared = results.filter(({ ratioToBestPeer }) => ratioToBestPeer !== null);
  const bottom = top + compared.length * rowHeight;
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${width} ${bottom + 16}" width="${width}" font-family="system-ui, sans-serif" font-size="13" fill="#111827">`,
    '<rect width="100%" height="100%" fill="#fff"/>',
    text(width / 2, 22, 'middle', 'Lead over the best peer. A black mark is the target.'),
    ...ticks.flatMap((tick) => [
      `<path d="M${position(tick)} ${top}V${bottom}" stroke="${tick === 1 ? '#6b7280' : '#e5e7eb'}"/>`,
      text(position(tick), top - 8, 'middle', `${tick}x`),
    ]),
    ...compared.flatMap(bar),
    '</svg>\n',
  ].join('\n');
}
