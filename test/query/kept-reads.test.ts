// A read is compiled once for its shape. A named scope keeps it from that, which makes an empty one the oracle.
import fc from 'fast-check';
import { Field, QueryService, Resource } from 'nestjs-sequelize-resources';
import { Column, DataType, HasMany, Model, Scopes, Table } from 'sequelize-typescript';
import { useApp } from '../support/app.js';
import { propertyRun } from '../support/property.js';

const ownTeams = { scope: ({ teams }) => (teams === 'all' ? true : { team: teams }) };

@Resource({ policy: ownTeams })
@Table({ tableName: 'tasks', timestamps: false })
class Task extends Model {
  @Column(DataType.INTEGER) declare team;
  @Field({ tags: ['payroll'] }) @Column(DataType.INTEGER) declare cost;
}

@Resource({ policy: ownTeams })
@Scopes(() => ({ any: {} }))
@Table({ tableName: 'projects', timestamps: false })
class Project extends Model {
  @Column(DataType.INTEGER) declare team;
  @Column(DataType.INTEGER) declare rank;
  @Field({ tags: ['admin'] }) @Column(DataType.TEXT) declare note;
  @HasMany(() => Task, 'projectId') declare tasks;
}

const t = useApp({ entities: [Project], keepRows: true, sequelize: { pool: { max: 2 } } });
const fill = (schema, note) => `
  INSERT INTO ${schema}.projects (id, team, rank, note) SELECT n, n % 3, nullif(n % 4, 0), ${note} FROM generate_series(1, 9) n;
  INSERT INTO ${schema}.tasks (id, team, cost, "projectId") SELECT n, n % 2, n, 1 + n % 9 FROM generate_series(1, 27) n`;
beforeAll(() =>
  t.rows(`CREATE SCHEMA north; CREATE TABLE north.tasks (LIKE tasks INCLUDING ALL);
    CREATE TABLE north.projects (LIKE projects INCLUDING ALL); ALTER TABLE north.projects ALTER note TYPE int USING 0;
    ${fill('public', `'n' || n`)}; ${fill('north', 'n')}`),
);

const some = (...values) => fc.constantFrom(...values);
const optional = (arbitrary) => fc.option(arbitrary, { nil: undefined, freq: 2 });
const reads = fc.record({
  method: some('find', 'findOne', 'paginate', 'count'),
  id: fc.integer({ min: 1, max: 9 }),
  query: fc.record({
    include: some(undefined, ['tasks'], { tasks: { limit: 1 } }, { tasks: { filter: { team: 1 } } }),
    counts: some(undefined, ['tasks']),
    filter: optional(
      fc.oneof(fc.record({ rank: some(1, 2, null, [1, 3]) }), fc.record({ 'tasks.team': some(0, 1) })),
    ),
  }),
  options: fc.record({
    context: optional(
      fc.record({ teams: some(0, 1, [0, 2], 'all'), tags: fc.subarray(['admin', 'payroll']) }),
    ),
    searchPath: some(undefined, 'north'),
  }),
});

function run({ method, id, query, options }, scope?) {
  const service = t.get(QueryService);
  const asked = { ...query, scope };
  if (method === 'findOne') return service.findOne(Project, id, asked, options);
  if (method === 'count') return service.count(Project, { filter: query.filter, scope }, options);
  const page =
    method === 'find' ? { offset: id % 3, limit: 4 } : { first: 2, after: { rank: id % 4 || null, id } };
  return service[method](Project, { ...asked, sort: ['rank'], ...page }, options);
}

test('callers of any kind who read at once each get what a read compiled for them alone gives', () =>
  fc.assert(
    fc.asyncProperty(fc.array(reads, { minLength: 6, maxLength: 12 }), async (calls) => {
      const kept = await Promise.all(calls.map((call) => run(call)));
      expect(kept).toEqual(await Promise.all(calls.map((call) => run(call, 'any'))));
    }),
    propertyRun({ seed: 26, numRuns: 40 }),
  ));

describe('a kept read follows', () => {
  const read = () =>
    t
      .get(QueryService)
      .findOne(Project, 1, { include: ['tasks'] }, { context: { teams: 'all', tags: ['payroll'] } });
  const costs = async () => (await read()).tasks.map(({ cost }) => cost);
  beforeEach(async () => expect(await costs()).toEqual([9, 18, 27]));

  test('a new default scope', async () => {
    Task.addScope('defaultScope', { where: { team: 1 }, order: [['id', 'DESC']] }, { override: true });
    expect(await costs().finally(() => Task.addScope('defaultScope', {}, { override: true }))).toEqual([
      27, 9,
    ]);
  });

  test('a new hook', async () => {
    Task.addHook('afterFind', 'first', (tasks) => void tasks.splice(1));
    expect(await costs().finally(() => Task.removeHook('afterFind', 'first'))).toEqual([9]);
  });

  test('a migration', async () => {
    await t.rows('ALTER TABLE tasks ALTER "projectId" TYPE bigint');
    expect(await costs()).toEqual([9, 18, 27]);
  });
});

test("a find hook's conditions take no room from prepared statements", async () => {
  const prepared = async () =>
    (await t.rows(`SELECT FROM pg_prepared_statements WHERE statement LIKE '%"rank" = 10%'`)).length;
  let rank = 100;
  Project.addHook('beforeFind', 'ranked', (options) => void (options.where = { rank: rank++ }));
  for (let round = 0; round < 5; round++) expect(await t.get(QueryService).findOne(Project, 1)).toBeNull();
  Project.removeHook('beforeFind', 'ranked');
  expect(await prepared()).toBe(0);
});
