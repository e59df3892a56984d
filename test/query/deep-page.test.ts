import { QueryService } from 'nestjs-sequelize-resources';
import { Column, DataType, Model, Table } from 'sequelize-typescript';
import { useApp } from '../support/app.js';
import { runOnce } from '../support/database.js';

@Table({ tableName: 'readings', timestamps: false })
class Reading extends Model {
  @Column(DataType.INTEGER) declare a;
  @Column(DataType.INTEGER) declare b;
}

const app = useApp({ entities: [Reading], keepRows: true });
beforeAll(() =>
  runOnce(
    app.url,
    `ALTER TABLE readings SET UNLOGGED;
     INSERT INTO readings SELECT n, nullif(n % 10, 0), nullif(n % 997, 0) FROM generate_series(1, 1000000) n;
     CREATE INDEX readings_by_sort ON readings (a, b DESC, id);
     ANALYZE readings`,
  ),
);

/** The table scans that really run in the statements of `work`. */
async function scansOf(work) {
  const statements = [];
  app.sequelize.addHook('beforeQuery', 'record', ({ bind }, { sql }) => void statements.push([sql, bind]));
  await work().finally(() => app.sequelize.removeHook('beforeQuery', 'record'));

  const flatten = (node) => [node, ...(node.Plans ?? []).flatMap(flatten)];
  const nodes = [];
  for (const [text, values] of statements) {
    const [row] = await runOnce(app.url, `EXPLAIN (ANALYZE, FORMAT JSON) ${text}`, values);
    nodes.push(...flatten(row['QUERY PLAN'][0].Plan));
  }
  return nodes.filter((node) => node['Relation Name'] && node['Actual Loops'] > 0);
}

describe.each([
  ['first', 'after'],
  ['last', 'before'],
])('a million rows, by %s and %s', (size, side) => {
  test.each([
    { a: 7, b: 500, id: 500_000 },
    { a: null, b: 500, id: 500_000 },
    { a: 9, b: null, id: 500_000 },
  ])('the page at %j reads a few entries of the index', async (position) => {
    let page;
    const scans = await scansOf(async () => {
      page = await app
        .get(QueryService)
        .paginate(Reading, { sort: ['a', '-b'], [size]: 20, [side]: position });
    });
    expect(page.nodes).toHaveLength(20);
    expect(scans.filter((scan) => scan['Node Type'] === 'Seq Scan')).toEqual([]);
    expect(scans.map((scan) => scan['Index Name'])).toContain('readings_by_sort');
    const rowsRead = scans.reduce(
      (sum, scan) => sum + scan['Actual Rows'] + (scan['Rows Removed by Filter'] ?? 0),
      0,
    );
    expect(rowsRead).toBeLessThan(500);
  });
});
