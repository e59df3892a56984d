import { describeDelay, tableGrid, targetGrid } from './grids.js';

export function printResult({ tables, delay }) {
  for (const table of tables) printGrid(tableGrid(table));
  console.log(delay ? `\n${describeDelay(delay)}` : '');
}

export function printVerdict(targets) {
  console.log('Cells: median ±spread (round trips) time relative to this library. All data checks passed.');
  if (targets.length === 0) return;
  printGrid(targetGrid(targets));
  console.log(`\n${targets.filter(({ met }) => met).length} of ${targets.length} targets met.`);
}

export function printGrid(grid) {
  const widths = grid[0].map((_, column) => Math.max(...grid.map((row) => row[column].length)));
  const [headings, ...rows] = grid;
  console.log();
  for (const row of [headings, widths.map((width) => '-'.repeat(width)), ...rows])
    console.log(
      row
        .map((cell, column) => cell.padEnd(widths[column]))
        .join('   ')
        .trimEnd(),
    );
}
