import { Controller } from '@nestjs/common';
import {
  CrudController,
  EmbedService,
  QueryService,
  SerializerService,
  View,
  ViewService,
} from 'nestjs-sequelize-resources';
import { col, fn, literal, Op } from 'sequelize';
import {
  BelongsTo,
  BelongsToMany,
  Column,
  DataType,
  ForeignKey,
  HasMany,
  HasOne,
  Model,
  Table,
} from 'sequelize-typescript';
import request from 'supertest';
import { failure, useApp } from '../support/app.js';
import { from, itemTable, materialized, useRestarts, viewOf } from './support.js';

const table = (tableName) => Table({ tableName, timestamps: false, underscored: true });

@table('teams')
class Team extends Model {
  @Column(DataType.STRING) declare teamName;
}

@Table({ tableName: 'users', underscored: true, paranoid: true })
class User extends Model {
  @Column(DataType.STRING) declare firstName;
  @Column(DataType.STRING) declare lastName;
  @Column(DataType.BOOLEAN) declare enabled;
  @BelongsTo(() => Team, 'teamId') declare team;
  @HasMany(() => Pay) declare pays;
  @BelongsToMany(() => Team, 'follows', 'userId', 'teamId') declare followed;
}

@table('pays')
class Pay extends Model {
  @Column(DataType.DECIMAL(10, 2)) declare amount;
  @ForeignKey(() => User) @Column(DataType.INTEGER) declare userId;
  @BelongsTo(() => User) declare user;
  @BelongsTo(() => Balance, 'userId') declare balance;
}

@View({ sql: 'SELECT id, first_name FROM users WHERE enabled; ' })
@table('enabled_users')
class EnabledUser extends Model {
  @Column(DataType.STRING) declare firstName;
  @HasMany(() => Pay, 'userId') declare pays;
}

@View({ query: () => ({ model: User, where: { enabled: true, lastName: { [Op.ne]: "O'Neil $1 ? :x" } } }) })
@table('filtered_users')
class FilteredUser extends Model {
  @Column(DataType.STRING) declare firstName;
}

@View({
  query: () => ({ model: Pay, include: [{ model: User, include: [{ association: 'team' }] }] }),
  fieldsMap: { author: 'user.firstName', teamName: 'user.team.teamName' },
})
@table('named_pays')
class NamedPay extends Model {
  @Column(DataType.STRING) declare author;
  @Column(DataType.STRING) declare teamName;
}

@View({
  materialized: true,
  query: () => ({
    model: User,
    attributes: [
      'id',
      [fn('count', col('pays.id')), 'payCount'],
      [fn('coalesce', fn('sum', col('pays.amount')), 0), 'balance'],
      [fn('concat', col('first_name'), ' ', col('last_name')), 'fullName'],
    ],
    include: [{ model: Pay, attributes: [] }],
    group: ['User.id'],
  }),
})
@table('balances')
class Balance extends Model {
  @Column(DataType.INTEGER) declare payCount;
  @Column(DataType.DECIMAL(10, 2)) declare balance;
  @Column(DataType.STRING) declare fullName;
}

@View({
  primaryKey: false,
  query: () => ({
    model: User,
    attributes: { include: [[literal('count(*)'), 'followers']] },
    include: [{ association: 'followed', required: true }],
    group: ['followed.team_name'],
  }),
})
@table('follower_counts')
class FollowerCount extends Model {
  @Column(DataType.STRING) declare teamName;
  @Column(DataType.INTEGER) declare followers;
}

@table('cars')
class Car extends Model {
  @Column(DataType.INTEGER) declare doors;
}

@table('bikes')
class Bike extends Model {
  @Column(DataType.INTEGER) declare gears;
}

@table('vehicles')
class Vehicle extends Model {
  @Column(DataType.STRING) declare maker;
  @HasOne(() => Car, 'vehicleId') declare car;
  @HasOne(() => Bike, 'vehicleId') declare bike;
}

class VehicleView extends Model {
  static subtype;
  @Column(DataType.STRING) declare maker;

  static viewQuery(declared) {
    return { model: Vehicle, include: [{ model: this.subtype, required: true }], ...declared };
  }
}

@View()
@table('car_views')
class CarView extends VehicleView {
  static subtype = Car;
  @Column(DataType.INTEGER) declare doors;
}

@View({ query: () => ({ model: Vehicle, where: { maker: 'Acme' } }), fieldsMap: { speeds: 'bike.gears' } })
@table('bike_views')
class BikeView extends VehicleView {
  static subtype = Bike;
  @Column(DataType.INTEGER) declare speeds;
}

@Controller('balances')
class BalancesController extends CrudController(Balance) {}

describe('view entities', () => {
  const app = useApp({
    controllers: [BalancesController],
    keepRows: true,
    entities: [EnabledUser, FilteredUser, NamedPay, Balance, FollowerCount, CarView, BikeView, Vehicle, User],
  });
  const stored = (view) => app.rows(`SELECT * FROM ${view} ORDER BY 1`);

  beforeAll(async () => {
    await Team.create({ teamName: 'Red' });
    await User.bulkCreate([
      { firstName: 'Ann', lastName: 'One', enabled: true, teamId: 1 },
      { firstName: 'Bob', lastName: 'Two', enabled: false },
      { firstName: 'Gone', lastName: 'Three', enabled: true, deletedAt: new Date() },
    ]);
    await Pay.bulkCreate([
      { userId: 1, amount: '10.50' },
      { userId: 1, amount: '4.50' },
    ]);
    await app.rows(
      `INSERT INTO follows (user_id, team_id, created_at, updated_at) SELECT n, 1, now(), now() FROM generate_series(1, 2) n`,
    );
    const withParts = { include: [Car, Bike] };
    await Vehicle.create({ maker: 'Acme', car: { doors: 4 } }, withParts);
    await Vehicle.create({ maker: 'Acme', bike: { gears: 21 } }, withParts);
    await Vehicle.create({ maker: 'Other', bike: { gears: 3 } }, withParts);
    await app.get(ViewService).refresh(Balance);
  });

  test('are views and never tables', async () => {
    expect(
      await app.rows(
        `SELECT relname, relkind FROM pg_class WHERE relname IN ('enabled_users', 'balances') ORDER BY 1`,
      ),
    ).toEqual([
      { relname: 'balances', relkind: 'm' },
      { relname: 'enabled_users', relkind: 'v' },
    ]);
  });

  test('SQL is taken as it is', async () => {
    expect(await stored('enabled_users')).toEqual([
      { id: 1, first_name: 'Ann' },
      { id: 3, first_name: 'Gone' },
    ]);
    expect(app.get(ViewService).definition(EnabledUser)).toBe(
      'SELECT id, first_name FROM users WHERE enabled',
    );
  });

  test('a filter, which leaves soft-deleted rows out', async () => {
    expect(await stored('filtered_users')).toEqual([{ id: 1, first_name: 'Ann' }]);
  });

  test('joined columns through fieldsMap', async () => {
    expect(await stored('named_pays')).toEqual([1, 2].map((id) => ({ id, author: 'Ann', team_name: 'Red' })));
  });

  test('a count, a coalesced sum and a full name', async () => {
    expect(await stored('balances')).toEqual([
      { id: 1, pay_count: 2, balance: '15.00', full_name: 'Ann One' },
      { id: 2, pay_count: 0, balance: '0.00', full_name: 'Bob Two' },
    ]);
  });

  test('a many-to-many, in a view without a key', async () => {
    expect(await app.get(QueryService).find(FollowerCount)).toEqual([{ teamName: 'Red', followers: 2 }]);
  });

  test('car and bike views share a base class', async () => {
    expect(await stored('car_views')).toEqual([{ id: 1, maker: 'Acme', doors: 4 }]);
    expect(await stored('bike_views')).toEqual([{ id: 2, maker: 'Acme', speeds: 21 }]);
  });

  test('findAll and associations work in both directions', async () => {
    const users = await EnabledUser.findAll({ include: [Pay], order: ['id'] });
    expect(users.map(({ pays }) => pays.length)).toEqual([2, 0]);
    expect((await Pay.findByPk(1, { include: [Balance] })).balance.fullName).toBe('Ann One');
  });

  test('an association with a view leaves the foreign key to the table in place', async () => {
    expect(
      await app.rows(
        `SELECT confrelid::regclass::text AS target FROM pg_constraint WHERE conrelid = 'pays'::regclass AND contype = 'f'`,
      ),
    ).toEqual([{ target: 'users' }]);
  });

  test('aggregates filter, sort and serialize like any column', async () => {
    const query = app.get(QueryService);
    expect(await query.find(Balance, { sort: ['balance'], fields: ['id'] })).toEqual([{ id: 2 }, { id: 1 }]);
    const rows = await query.find(Balance, { filter: { payCount: { gte: 1 } } });
    expect(app.get(SerializerService).serialize(rows, Balance)).toEqual([
      { id: 1, payCount: 2, balance: '15.00', fullName: 'Ann One' },
    ]);
  });

  test('a controller serves it, and has no write routes', async () => {
    const http = () => request(app.app.getHttpServer());
    const { body } = await http().get('/balances?filter[balance][gt]=1&fields=fullName').expect(200);
    expect(body).toMatchObject([{ fullName: 'Ann One' }]);
    expect([404, 405]).toContain((await http().post('/balances').send({ fullName: 'X' })).status);
  });

  test.each(
    Object.entries({
      create: () => EnabledUser.create({ firstName: 'X' }),
      bulkCreate: () => EnabledUser.bulkCreate([{ firstName: 'X' }]),
      findOrCreate: () => EnabledUser.findOrCreate({ where: { firstName: 'X' } }),
      update: () => EnabledUser.unscoped().update({ firstName: 'X' }, { where: {} }),
      upsert: () => EnabledUser.upsert({ id: 1, firstName: 'X' }),
      destroy: () => EnabledUser.destroy({ where: {} }),
      truncate: () => EnabledUser.truncate(),
      decrement: () => EnabledUser.decrement('id', { where: {} }),
      'instance update': async () => (await EnabledUser.findByPk(1)).update({ firstName: 'X' }),
      'instance destroy': async () => (await EnabledUser.findByPk(1)).destroy(),
      EmbedService: () => app.get(EmbedService).insert(EnabledUser, { firstName: 'X' }),
    }),
  )('%s is refused', async (_, write) => {
    const before = await stored('users');
    expect(await failure(write())).toMatchObject({
      code: 'read_only',
      message: expect.stringContaining('EnabledUser'),
    });
    expect(await stored('users')).toEqual(before);
  });

  test('sequelize.truncate() passes over views', async () => {
    await app.sequelize.truncate({ cascade: true, force: true });
    expect(await stored('enabled_users')).toEqual([]);
  });
});

describe('a wrong declaration stops the boot', () => {
  const db = useRestarts();
  const query = (Item, extra = {}) => ({ query: () => ({ model: Item, ...extra }) });

  test.each([
    ['no definition', () => ({}), /Wrong: @View needs either `sql`/],
    ['two definitions', (Item) => ({ sql: from('items'), ...query(Item) }), /needs either `sql`/],
    ['a misspelt option', () => ({ sql: from('items'), materialised: true }), /Did you mean "materialized"/],
    ['refresh on a plain view', () => ({ sql: from('items'), refresh: {} }), /Add `materialized: true`/],
    ['a bad interval', () => materialized(from('items'), { refresh: { everyMs: 0 } }), /refresh.everyMs/],
    ['a column the SQL lacks', () => 'SELECT id FROM items', /does not select: amount/],
    ['SQL that the server refuses', () => from('itmes'), /"wrong".*relation "itmes" does not exist/],
    [
      'an unknown mapped column',
      (Item) => ({ ...query(Item), fieldsMap: { amount: 'amuont' } }),
      /Wrong.amount.*mean "amount"/,
    ],
    [
      'an unknown mapped attribute',
      (Item) => ({ ...query(Item), fieldsMap: { total: 'id' } }),
      /attribute "total"/,
    ],
    ['an unknown include', (Item) => query(Item, { include: ['parts'] }), /association of Item "parts"/],
    ['an unregistered model', () => query(itemTable()), /reads Item, which is not on its connection/],
  ])('%s', async (_, options, message) => {
    const Item = itemTable();
    expect((await failure(db.boot([Item, viewOf('Wrong', options(Item))]))).message).toMatch(message);
    expect(await db.views()).toEqual({});
  });
});
