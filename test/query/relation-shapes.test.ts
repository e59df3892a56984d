import { JoinOn, QueryService } from 'nestjs-sequelize-resources';
import {
  BelongsTo,
  Column,
  DataType,
  ForeignKey,
  HasMany,
  Model,
  PrimaryKey,
  Table,
} from 'sequelize-typescript';
import { useApp } from '../support/app.js';
import { ids } from './blog.js';

@Table({ timestamps: false })
class Person extends Model {
  @Column(DataType.STRING) declare sex;
  @Column(DataType.STRING) declare aRatherLongAttributeName;
  @ForeignKey(() => Person) @Column(DataType.BIGINT) declare parentId;
  @BelongsTo(() => Person) declare twentyCharacterNamed;
  @HasMany(() => Person, { scope: { sex: 'f' } }) declare daughters;
}

@Table({ timestamps: false })
class Task extends Model {
  @Column(DataType.TEXT) declare code;
  @JoinOn(() => Group, (task, group) => `${task}.code ^@ ANY (${group}.prefixes)`) declare group;
}

@Table({ timestamps: false })
class Group extends Model {
  @PrimaryKey @Column(DataType.TEXT) declare site;
  @PrimaryKey @Column(DataType.INTEGER) declare number;
  @Column(DataType.ARRAY(DataType.TEXT)) declare prefixes;
  @JoinOn(() => Task, (group, task) => `${task}.code ^@ ANY (${group}.prefixes)`) declare tasks: Task[];
}

@Table({ timestamps: false })
class Country extends Model {
  @Column({ type: DataType.CHAR(3), unique: true, field: 'iso code' }) declare code;
  @HasMany(() => City, { sourceKey: 'code', foreignKey: 'countryCode' }) declare cities;
}

@Table({ timestamps: false })
class City extends Model {
  @Column({ type: DataType.CHAR(3), field: 'order' }) declare countryCode;
  @BelongsTo(() => Country, { targetKey: 'code', foreignKey: 'countryCode' }) declare country;
}

@Table({ timestamps: false })
class Line extends Model {
  @Column({ type: DataType.TEXT, unique: true, allowNull: false }) declare code;
  @JoinOn(() => Task, (line, task) => `${task}.code = ${line}.code`) declare task;

  static initialize(...definition) {
    super.initialize(...definition).removeAttribute('id');
    return this;
  }
}

const app = useApp({ entities: [Person, Group, Country, Line] });
let query;
beforeAll(() => void (query = app.get(QueryService)));

test('a parent with only sons, including daughters, comes back with []', async () => {
  await Person.bulkCreate([
    {},
    {},
    { parentId: 1, sex: 'm' },
    { parentId: 2, sex: 'm' },
    { parentId: 2, sex: 'f' },
  ]);
  const parents = await query.find(Person, { filter: { parentId: null }, include: ['daughters'] });
  expect(parents.map(({ daughters }) => ids(daughters))).toEqual([[], [5]]);
});

test('four nested relations with 20-character names come back whole', async () => {
  await Person.bulkCreate(
    [null, 1, 2, 3, 4].map((parentId) => ({ parentId, aRatherLongAttributeName: 'kept' })),
  );
  const name = 'twentyCharacterNamed';
  const person = await query.findOne(Person, 5, { include: [Array(4).fill(name).join('.')] });
  expect(name).toHaveLength(20);
  expect(person[name][name][name][name]).toEqual({
    id: 1,
    sex: null,
    aRatherLongAttributeName: 'kept',
    parentId: null,
  });
});

test('sourceKey, targetKey and odd column names', async () => {
  await Country.bulkCreate([{ code: 'AA' }, { code: 'BB' }]);
  await City.bulkCreate([{ countryCode: 'BB' }, { countryCode: 'AA' }, { countryCode: 'BB' }]);
  expect((await query.find(Country, { include: ['cities'] })).map(({ cities }) => ids(cities))).toEqual([
    [2],
    [1, 3],
  ]);
  const cities = await query.find(City, { include: ['country'], sort: ['country.code'] });
  expect(cities.map(({ id, country }) => [id, country.id])).toEqual([
    [2, 1],
    [1, 2],
    [3, 2],
  ]);
});

describe('@JoinOn', () => {
  beforeEach(async () => {
    await Group.bulkCreate(
      [['a', 'ab'], ['b'], ['z']].map((prefixes, number) => ({ site: 's', number, prefixes })),
    );
    await Task.bulkCreate(['ab1', 'b1', 'a2', 'c1'].map((code) => ({ code })));
  });

  test('includes and counts each match once', async () => {
    const groups = await query.find(Group, { include: ['tasks'], counts: ['tasks'] });
    expect(groups.map(({ tasks, tasksCount }) => [ids(tasks), tasksCount])).toEqual([
      [[1, 3], 2],
      [[2], 1],
      [[], 0],
    ]);
  });

  test('filters', async () => {
    expect(
      await query.find(Group, { fields: ['number'], filter: { tasks: { some: { code: 'b1' } } } }),
    ).toEqual([{ number: 1 }]);
    expect(ids(await query.find(Task, { filter: { group: null } }))).toEqual([4]);
  });

  test('is to-one on a property that is no array, and can then be sorted through', async () => {
    const tasks = await query.find(Task, { include: ['group'], sort: ['-group.number'] });
    expect(tasks.map(({ id, group }) => [id, group && group.number])).toEqual([
      [4, null],
      [2, 1],
      [1, 0],
      [3, 0],
    ]);
  });
});

test('an entity without a key is read, and says what it cannot do', async () => {
  await app.rows(`INSERT INTO "Lines" VALUES ('b'), ('a')`);
  await Task.create({ code: 'b' });
  expect(await query.find(Line, { filter: { task: { null: false } } })).toEqual([{ code: 'b' }]);
  const { pageInfo } = await query.paginate(Line, { sort: ['code'], first: 1 });
  expect((await query.paginate(Line, { sort: ['code'], after: pageInfo.endCursor })).nodes).toEqual([
    { code: 'b' },
  ]);

  await expect(query.paginate(Line)).rejects.toThrow(/has no primary key/);
  await expect(query.findOne(Line, 'a')).rejects.toThrow(/has no primary key/);
  await expect(query.find(Line, { include: ['task'] })).rejects.toThrow(/needs a primary key/);
});
