import type { Result } from './results.js';

const width = 820;
const left = 190;
const right = 600;
const top = 76;
const rowHeight = 26;
const colours = { ahead: '#0f766e', near: '#94a3b8', behind: '#c2410c' };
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

/** Beside a bare client the target is below 1. Meeting that is no loss, but no lead either. */
function colourOf(lead: number, target: number | null): string {
  if (lead >= 1) return colours.ahead;
  return lead >= (target ?? 1) ? colours.near : colours.behind;
}

function key(x: number, colour: string, meaning: string): string[] {
  return [
    `<rect x="${x}" y="33" width="12" height="12" fill="${colour}"/>`,
    text(x + 18, 44, 'start', meaning),
  ];
}

function mark(x: number, y: number): string {
  return `<path d="M${x} ${y}v22" stroke="#111827" stroke-width="2"/>`;
}

function bar({ name, ratioToBestPeer, bestPeer, target }: Result, index: number): string[] {
  const lead = ratioToBestPeer!;
  const y = top + index * rowHeight;
  const [from, to] = [position(Math.min(lead, 1)), position(Math.max(lead, 1))];
  const colour = colourOf(lead, target);
  return [
    text(left - 12, y + 17, 'end', name),
    `<rect x="${from}" y="${y + 5}" width="${Math.max(to - from, 1)}" height="16" fill="${colour}"/>`,
    ...(target === null ? [] : [mark(position(target), y + 2)]),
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
    text(width / 2, 20, 'middle', 'Lead over the best peer'),
    ...key(left - 60, colours.ahead, 'ahead'),
    ...key(left + 30, colours.near, 'behind, within the target'),
    ...key(left + 240, colours.behind, 'behind'),
    mark(left + 340, 28),
    text(left + 350, 44, 'start', 'target, if there is one'),
    ...ticks.flatMap((tick) => [
      `<path d="M${position(tick)} ${top}V${bottom}" stroke="${tick === 1 ? '#6b7280' : '#e5e7eb'}"/>`,
      text(position(tick), top - 8, 'middle', `${tick}x`),
    ]),
    ...compared.flatMap(bar),
    '</svg>\n',
  ].join('\n');
}
