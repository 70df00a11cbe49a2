import { formatRatio, formatTime, type Row } from './rows.js';

const LAYOUT = { width: 860, left: 300, longestBar: 440, top: 72, row: 44, bar: 15 };
const COLOURS = { ours: '#0b6bcb', stash: '#b4bcc6', text: '#1f2328' };

function text(x: number, y: number, words: string, style = ''): string {
  return `<text x="${x.toFixed(1)}" y="${y}" ${style}>${words}</text>`;
}

function bar(x: number, y: number, width: number, colour: string, label: string): string {
  const box = `<rect x="${x}" y="${y}" width="${width.toFixed(1)}" height="${LAYOUT.bar}" fill="${colour}"/>`;
  return box + text(x + width + 6, y + 12, label);
}

/** Our time under Stash's, for each row that has an aim, on one linear scale. */
export function drawChart(title: string, all: readonly Row[]): string {
  const { width, left, longestBar, top } = LAYOUT;
  const rows = all.filter(({ target }) => target?.aim);
  const longest = Math.max(...rows.flatMap(({ ours, beside }) => [ours, beside?.ms ?? 0]));
  const lengthOf = (ms: number): number => Math.max((ms / longest) * longestBar, 1);
  const height = top + rows.length * LAYOUT.row + 8;
  const marks = rows.flatMap((row, index) => {
    const [y, theirs] = [top + index * LAYOUT.row, row.beside?.ms ?? 0];
    return [
      text(left - 10, y + 20, row.work.replaceAll('`', ''), 'text-anchor="end"'),
      bar(left, y, lengthOf(theirs), COLOURS.stash, formatTime(theirs)),
      bar(left, y + LAYOUT.bar + 2, lengthOf(row.ours), COLOURS.ours, `${formatTime(row.ours)}, ${formatRatio(row)}`),
    ];
  });
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${width} ${height}" width="${width}" role="img" font-family="sans-serif" font-size="13" fill="${COLOURS.text}">`,
    `<title>${title}</title>`,
    '<rect width="100%" height="100%" fill="#fff"/>',
    text(left, 24, title, 'font-size="16" font-weight="bold"'),
    bar(left, 38, LAYOUT.bar, COLOURS.stash, "Stash's own pages or duplicate search"),
    bar(left + 280, 38, LAYOUT.bar, COLOURS.ours, 'stashapp-mcp'),
    ...marks,
    '</svg>\n',
  ].join('\n');
}
