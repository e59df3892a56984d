// The search benchmark has no peers, so it runs apart from the others and needs nothing installed.
import { parseArgs } from 'node:util';
import { openDatabase } from '../harness/database.js';
import { describeMachine } from '../report/describe-run.js';
import { printGrid } from '../report/print.js';
import { markdown, PAGE, publishSections } from '../report/sections.js';
import { measureHotRows } from './hot-rows.js';
import { measureSize } from './measure.js';

const { values } = parseArgs({
  options: {
    rows: { type: 'string', default: '100000,1000000' },
    hot: { type: 'boolean' },
    publish: { type: 'boolean' },
  },
});
const sizes = values.rows.split(',').map(Number);
if (!sizes.every((size) => Number.isInteger(size) && size >= 1000)) {
  console.error(
    'Usage: npm run bench:search -- [--rows 100000,1000000 | --hot] [--publish]\nA size is 1000 or more.',
  );
  process.exit(2);
}

const database = await openDatabase();
for (const name of ['SIGINT', 'SIGTERM'])
  process.on(name, () => database.close().finally(() => process.exit(1)));
try {
  const sections = {
    ...(!values.hot && { search: await measureSizes() }),
    'hot-rows': [await measureHotRows(database)],
  };
  const machine = await describeMachine(database);
  console.log(machine);
  for (const [name, grids] of Object.entries(sections)) {
    grids.forEach(printGrid);
    if (values.publish)
      await publishSections(PAGE, { [name]: [machine, ...grids.map(markdown)].join('\n\n') });
  }
} catch (error) {
  console.error(error);
  process.exitCode = 1;
} finally {
  await database.close();
}

async function measureSizes() {
  const results = new Map();
  for (const size of sizes) results.set(size, await measureSize(database, size));
  return [
    gridOf(results, 'searches', 'The best 20 rows for'),
    gridOf(results, 'writes', 'Write'),
    gridOf(results, 'upkeep', 'Whole index'),
  ];
}

function gridOf(results, table, title) {
  const columns = [...results].flatMap(([size, forms]) =>
    Object.entries(forms).flatMap(([form, tables]) =>
      tables[table] ? { heading: `${form}, ${size.toLocaleString('en')}`, times: tables[table] } : [],
    ),
  );
  const rows = new Set(columns.flatMap(({ times }) => Object.keys(times)));
  return [
    [title, ...columns.map(({ heading }) => heading)],
    ...[...rows].map((row) => [row, ...columns.map(({ times }) => cellOf(times[row]))]),
  ];
}

function cellOf(time) {
  if (!time) return '';
  const { median, spread } = time;
  const amount =
    median < 1000 ? `${median.toFixed(median < 100 ? 1 : 0)} ms` : `${(median / 1000).toFixed(1)} s`;
  return spread > 0 ? `${amount} ±${Math.round(spread * 100)}%` : amount;
}
