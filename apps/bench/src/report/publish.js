import { readFile, writeFile } from 'node:fs/promises';
import { fileURLToPath } from 'node:url';
import { format, resolveConfig } from 'prettier';
import { drawChart } from './chart.js';
import { lossGrid, tableGrid, targetGrid } from './grids.js';

const inDocs = (name) => fileURLToPath(new URL(`../../../../docs/${name}`, import.meta.url));

/** Writes the figures of a whole run into the docs, and draws the chart. */
export async function publish(run, results) {
  const tables = Object.values(results).flatMap((result) => result.tables);
  const losses = lossGrid(tables);
  const sections = {
    run: `![The medians of the tables below, as bars](performance.svg)\n\n${run}`,
    targets: markdown(targetGrid(Object.values(results).flatMap(({ targets }) => targets))),
    losses: losses.length > 1 ? markdown(losses) : 'No other library was faster in any of these workloads.',
  };
  for (const [name, result] of Object.entries(results))
    sections[name] = result.tables.map((table) => markdown(tableGrid(table))).join('\n\n');

  await publishSections(sections);
  await writeFile(inDocs('performance.svg'), drawChart(tables));
  console.log('Wrote docs/performance.svg.');
}

/** Rewrites what stands between `<!-- bench:name -->` and `<!-- /bench -->`. */
export async function publishSections(sections) {
  const filepath = inDocs('performance.md');
  const page = Object.entries(sections).reduce(replaceSection, await readFile(filepath, 'utf8'));
  await writeFile(filepath, await format(page, { ...(await resolveConfig(filepath)), filepath }));
  console.log('Wrote docs/performance.md.');
}

function replaceSection(page, [name, text]) {
  const opening = `<!-- bench:${name} -->`;
  const section = new RegExp(`${opening}(?:(?!<!-- bench:).)*?<!-- /bench -->`, 's');
  if (!section.test(page)) throw new Error(`docs/performance.md lacks ${opening} or its <!-- /bench -->.`);
  return page.replace(section, () => `${opening}\n\n${text}\n\n<!-- /bench -->`);
}

export function markdown([headings, ...rows]) {
  return [headings, headings.map(() => '---'), ...rows].map((row) => `| ${row.join(' | ')} |`).join('\n');
}
