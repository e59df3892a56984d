import { readFile } from 'node:fs/promises';
import { casesOf } from '../harness/targets.js';
import { targetsOf, workloads } from '../workloads/index.js';
import { describeDelay, lossGrid, tableGrid, targetGrid } from './grids.js';
import { headline } from './headline.js';
import { inRepository, markdown, PAGE, publishSections, writeFormatted } from './sections.js';

/** The targets, losses and headline draw on every workload, so the published results are kept as data. */
const FIGURES = 'apps/bench/figures.json';

const rounded = (_, value) => (typeof value === 'number' ? Number(value.toPrecision(5)) : value);

/** Replaces one workload's published result, and writes the docs again from all of them. */
export async function publish(workload, result) {
  const known = { ...JSON.parse(await readFile(inRepository(FIGURES), 'utf8')), [workload]: result };
  const text = JSON.stringify(
    Object.fromEntries(Object.keys(workloads).map((name) => [name, known[name]])),
    rounded,
  );
  await writeFormatted(FIGURES, text);

  const results = JSON.parse(text);
  await publishSections(PAGE, {
    ...Object.fromEntries(Object.entries(results).map(([name, result]) => [name, tablesOf(result)])),
    run: descriptionsOf(results),
    losses: lossesOf(results),
    targets: markdown(targetGrid(targetsOf(results))),
  });
  await publishSections('README.md', { headline: headline(results) });
}

function tablesOf({ tables, delay }) {
  return [...(delay ? [describeDelay(delay)] : []), ...tables.map(tableGrid).map(markdown)].join('\n\n');
}

function lossesOf(results) {
  // A call's CPU time stands beside its rate, and would only repeat the loss.
  const cases = Object.values(results).flatMap(casesOf);
  const grid = lossGrid(cases.filter(({ unit }) => unit !== 'µs'));
  return grid.length > 1 ? markdown(grid) : 'No other library was faster in any of these workloads.';
}

/** One description, unless the workloads were published under different conditions. */
function descriptionsOf(results) {
  const namesOf = (text) => Object.keys(results).filter((name) => results[name].description === text);
  const distinct = [...new Set(Object.values(results).map(({ description }) => description))];
  if (distinct.length === 1) return distinct[0];
  return distinct.map((text) => `For \`${namesOf(text).join('`, `')}\`: ${text}`).join('\n\n');
}
