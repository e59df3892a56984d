import { acrossRuns } from './rounds.js';

// A run of a workload gives `{ tables }`, and the relay's `delay` if it matters. A table is `{ title, cases }`.
// A case is `{ title, unit, figures }`, with `{ median, spread, trips }` by contender in `figures`.

/** Several runs as one. Each figure also keeps the medians of its `runs`, since ratios are taken within a run. */
export function combineRuns(runs) {
  const [first] = runs;
  if (runs.some(({ tables }) => tables.length === 0)) return { tables: [] };
  return {
    delay: first.delay && acrossRuns(runs.map(({ delay }) => delay)).median,
    tables: first.tables.map((table, at) => ({
      ...table,
      cases: table.cases.map((_, index) => combineCase(runs.map(({ tables }) => tables[at].cases[index]))),
    })),
  };
}

function combineCase(cases) {
  const [first] = cases;
  const figures = Object.keys(first.figures).map((name) => [
    name,
    combineFigure(cases.map(({ figures }) => figures[name])),
  ]);
  return { ...first, figures: Object.fromEntries(figures) };
}

/** A single run has only the spread of its rounds to show. */
function combineFigure(figures) {
  const runs = figures.map(({ median }) => median);
  const { median, spread } = runs.length > 1 ? acrossRuns(runs) : figures[0];
  const trips = figures[0].trips && acrossRuns(figures.map(({ trips }) => trips)).median;
  return { median, spread, trips, runs };
}
