import { contenders, OURS } from '../contenders/index.js';
import { relativeTime } from '../harness/targets.js';
import { amount } from './grids.js';

const [MARGIN, PANEL, LABEL, BAR, ROW, HEADING] = [20, 450, 190, 170, 21, 26];

// The chart brings its own background, since a page's theme need not be the system's.
const STYLE = `
  text { font: 12px system-ui, sans-serif; fill: #1f2328 }
  .heading, text.ours { font-weight: 600 }
  .heading { font-size: 13px }
  .page { fill: #fff; stroke: #d1d9e0 }
  rect.ours { fill: #0969da }
  rect.other { fill: #8c959f }
  @media (prefers-color-scheme: dark) {
    text { fill: #e6edf3 }
    .page { fill: #0d1117; stroke: #3d444d }
    rect.ours { fill: #4493f8 }
    rect.other { fill: #6e7681 }
  }`;

/** One panel for each case, two abreast, each on a linear scale of its own from zero. */
export function drawChart(tables) {
  const panels = (title) =>
    tables
      .find((table) => table.title === title)
      .cases.map((measurement) => ({ ...measurement, title: `${title}: ${measurement.title}` }));
  const edits = panels('Edit');
  const lines = [
    ...panels('Insert').map((insert, index) => [insert, edits[index]]),
    [...panels('Read'), ...panels('Serialize')],
    panels('HTTP'),
  ];

  const shapes = [];
  let top = MARGIN;
  for (const line of lines) {
    line.forEach((panel, column) => shapes.push(...drawPanel(panel, MARGIN + column * PANEL, top)));
    top += HEADING + ROW * Math.max(...line.map(({ figures }) => Object.keys(figures).length)) + MARGIN;
  }

  const width = 2 * (MARGIN + PANEL);
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${top}" viewBox="0 0 ${width} ${top}" role="img">`,
    '<title>Medians of each workload, fastest contender first</title>',
    `<style>${STYLE}\n</style>`,
    `<rect class="page" x="0.5" y="0.5" width="${width - 1}" height="${top - 1}" rx="6"/>`,
    ...shapes,
    '</svg>\n',
  ].join('\n');
}

function drawPanel(panel, left, top) {
  const { title, unit, figures } = panel;
  const names = Object.keys(figures).sort((a, b) => relativeTime(panel, a) - relativeTime(panel, b));
  const largest = Math.max(...names.map((name) => figures[name].median));
  const bars = names.flatMap((name, index) => {
    const { median } = figures[name];
    const [x, y] = [left + LABEL, top + HEADING + index * ROW];
    const length = Math.max(1, Math.round((BAR * median) / largest));
    const kind = name.startsWith(OURS) ? 'ours' : 'other';
    const emphasis = name === OURS ? ' class="ours"' : '';
    return [
      `<text${emphasis} x="${x - 8}" y="${y + 12}" text-anchor="end">${contenders[name].label}</text>`,
      `<rect class="${kind}" x="${x}" y="${y}" width="${length}" height="15" rx="2"/>`,
      `<text${emphasis} x="${x + length + 6}" y="${y + 12}">${amount(median, unit)}</text>`,
    ];
  });
  const better = unit === 'req/s' ? 'longer' : 'shorter';
  return [`<text class="heading" x="${left}" y="${top + 14}">${title} (${better} is better)</text>`, ...bars];
}
