import { Field, QueryService, Resource, SerializerService } from 'nestjs-sequelize-resources';
import {
  BelongsTo,
  BelongsToMany,
  Column,
  DataType,
  ForeignKey,
  HasMany,
  Model,
  Table,
} from 'sequelize-typescript';
import { failure, useApp } from '../support/app.js';

@Resource({ schemas: { blanks: { empty: { all: '' } }, untouched: { formatter: (_, value) => value } } })
@Table({ timestamps: false })
class Sample extends Model {
  @Column(DataType.BIGINT) declare big;
  @Column(DataType.DECIMAL(30, 2)) declare exact;
  @Column(DataType.DOUBLE) declare ratio;
  @Column(DataType.DATE) declare at;
  @Column(DataType.DATEONLY) declare day;
  @Column(DataType.BLOB) declare bytes;
  @Column(DataType.ARRAY(DataType.DATE)) declare times;
  @Column(DataType.RANGE(DataType.DATE)) declare during;
  @Column(DataType.JSONB) declare meta;
}

@Table({ timestamps: false })
class Team extends Model {
  @Field({ as: 'title', label: 'Team name' })
  @Column({ type: DataType.STRING(20), allowNull: false })
  declare name;
  @Field({ writeOnly: true }) @Column(DataType.TEXT) declare password;
  @Field({ hidden: true }) @Column(DataType.TEXT) declare token;
  @Field({ tags: ['admin'], readOnly: true, sortable: false })
  @Column(DataType.ENUM('free', 'paid'))
  declare plan;
  @Field({ as: 'people' }) @HasMany(() => Player) declare players;
}

@Table({ timestamps: false })
class Player extends Model {
  @Field({
    format: (cents, row) => `${cents / 100} ${row.currency}`,
    parse: (text) => Math.round(parseFloat(text) * 100),
  })
  @Column(DataType.INTEGER)
  declare fee;
  @Column(DataType.STRING) get currency() {
    return this.getDataValue('currency')?.toUpperCase();
  }
  @Field({ format: 'dd.MM.yy' }) @Column(DataType.DATEONLY) declare joined;
  @ForeignKey(() => Team) @Column(DataType.INTEGER) declare teamId;
  @BelongsTo(() => Team) declare team;
  @BelongsToMany(() => Player, () => Friendship, 'playerId', 'friendId') declare friends;
}

@Table({ timestamps: false })
class Friendship extends Model {
  @ForeignKey(() => Player) @Column(DataType.INTEGER) declare playerId;
  @ForeignKey(() => Player) @Column(DataType.INTEGER) declare friendId;
  @Field({ as: 'closeness' }) @Column(DataType.INTEGER) declare level;
  @Field({ hidden: true }) @Column(DataType.TEXT) declare remark;
}

const app = useApp({ entities: [Sample, Team], keepRows: true });
let query, serializer;
beforeAll(async () => {
  [query, serializer] = [app.get(QueryService), app.get(SerializerService)];
  await Team.create({ name: 'Reds', password: 'p', token: 't', plan: 'paid' });
  await Player.bulkCreate([
    { fee: 1250, currency: 'eur', joined: '2024-03-04', teamId: 1 },
    { currency: 'usd', teamId: 1 },
  ]);
  await Friendship.create({ playerId: 1, friendId: 2, level: 3, remark: 'r' });
});

describe('values', () => {
  const at = '2024-03-04T10:30:00.123Z';
  const sent = {
    id: 1,
    big: '9007199254740993',
    exact: '12345678901234567890.10',
    ratio: 'Infinity',
    at,
    day: '2024-03-04',
    bytes: '/wA=',
    times: [at],
    during: [
      { value: at, inclusive: true },
      { value: null, inclusive: false },
    ],
    meta: { a: [1, null] },
  };
  beforeAll(() =>
    Sample.create({
      ...sent,
      ratio: Infinity,
      bytes: Buffer.from([255, 0]),
      times: [new Date(at)],
      during: [new Date(at), null],
    }),
  );

  test.each([[[]], [['blanks']], [['untouched']]])(
    'are exact and ready for JSON under the tags %j',
    async (tags) => {
      expect(serializer.serialize(await query.findOne(Sample, 1), Sample, { tags })).toEqual(sent);
      expect(serializer.serialize(await Sample.findByPk(1), Sample, { tags })).toEqual(sent);
      expect(serializer.serialize({ big: 2n ** 60n, exact: 1.5 }, Sample, { tags })).toEqual({
        big: '1152921504606846976',
        exact: '1.5',
      });
    },
  );

  test('format converts what is not null, and sees columns that were not selected', async () => {
    const fields = ['fee', 'joined'];
    const players = await query.find(Player, { fields }, { context: {} });
    expect(players[0]).toEqual({ fee: 1250, joined: '2024-03-04' });
    expect(serializer.serialize(players, Player)).toEqual([
      { fee: '12.5 EUR', joined: '04.03.24' },
      { fee: null, joined: null },
    ]);
  });

  test.each([{ fee: '12.5 EUR' }, { joined: '04.03.24' }, { joined: '2024-03-04' }])(
    "a caller's filter %j is parsed",
    async (filter) => {
      expect(await query.find(Player, { filter, fields: ['id'] }, { context: {} })).toEqual([{ id: 1 }]);
    },
  );

  test('so is a position, and a date that fits no pattern is refused with the pattern', async () => {
    const page = (joined) =>
      query.paginate(Player, { sort: ['joined'], fields: ['id'], after: { joined, id: 1 } }, { context: {} });
    expect((await page('04.03.24')).nodes).toEqual([{ id: 2 }]);
    expect((await failure(page('31.02.24'))).message).toMatch(/in the form dd.MM.yy/);
  });
});

describe('serialize', () => {
  const team = { id: 1, title: 'Reds' };

  test('takes an instance, a plain row, a list or null, and leaves it as it was', async () => {
    const [instance, row] = [await Team.findByPk(1), Object.freeze(await query.findOne(Team, 1))];
    expect(serializer.serialize(instance)).toStrictEqual(team);
    expect(serializer.serialize(await Team.unscoped().findByPk(1))).toStrictEqual(team);
    expect(serializer.serialize([row, instance, null], Team)).toStrictEqual([team, team, null]);
    expect([serializer.serialize(null), serializer.serialize([])]).toEqual([null, []]);
    expect(instance.token).toBe('t');
    expect(() => serializer.serialize(row)).toThrow(/Pass the entity class/);
  });

  test('drops keys that are no fields, and shows tagged fields to their tags', () => {
    const row = { id: 1, plan: 'paid', stray: 'x' };
    expect(serializer.serialize(row, Team)).toEqual({ id: 1 });
    expect(serializer.serialize(row, Team, { tags: ['admin'] })).toEqual({ id: 1, plan: 'paid' });
  });

  test('applies getters once, and not to what was not loaded', async () => {
    expect(serializer.serialize(await Player.findByPk(2, { attributes: ['currency'] }))).toStrictEqual({
      currency: 'USD',
    });
    expect(serializer.serialize(await Player.findByPk(2, { attributes: ['id'] }))).toStrictEqual({ id: 2 });
  });

  test.each([true, false])('renames relations, counts and join columns (plain: %s)', async (plain) => {
    const asked = { counts: ['players'], fields: ['id', 'players.id', 'players.friends.id'] };
    expect(serializer.serialize(await query.findOne(Team, 1, asked, { plain }), Team)).toStrictEqual({
      id: 1,
      peopleCount: 2,
      people: [
        { id: 1, friends: [{ id: 2, Friendship: { playerId: 1, friendId: 2, closeness: 3 } }] },
        { id: 2, friends: [] },
      ],
    });
  });

  test('fields and include pick from what was loaded', async () => {
    const player = await query.findOne(Player, 2, { include: ['team.players', 'friends'] });
    const shown = (options) => serializer.serialize(player, Player, options);
    expect(shown({ fields: ['id'], include: ['team'] })).toEqual({ id: 2, team });
    expect(shown({ fields: ['id', 'team.title', 'team.people.id'], include: [] })).toEqual({
      id: 2,
      team: { title: 'Reds', people: [{ id: 1 }, { id: 2 }] },
    });
    expect(() => shown({ fields: ['team.token'] })).toThrow(/Unknown field "token"/);
    expect(() => shown({ include: ['taem'] })).toThrow(/Did you mean "team"/);
  });

  test('a cycle ends in a row without its relations', () => {
    const cyclic = { id: 1, players: [] };
    cyclic.players.push({ id: 7, team: cyclic }, { id: 8, team: cyclic });
    expect(serializer.serialize(cyclic, Team)).toEqual({
      id: 1,
      people: [
        { id: 7, team: { id: 1 } },
        { id: 8, team: { id: 1 } },
      ],
    });
  });

  test('a shared row is whole each time, and mutual friends do not multiply', () => {
    const shared = { id: 1, players: [] };
    const { friends } = serializer.serialize({ friends: [{ team: shared }, { team: shared }] }, Player);
    expect(friends).toEqual(Array(2).fill({ team: { id: 1, people: [] } }));

    const players = Array.from({ length: 9 }, (_, id) => ({ id }));
    for (const player of players) player.friends = players.filter((other) => other !== player);
    expect(JSON.stringify(serializer.serialize(players[0], Player)).match(/"friends"/g)).toHaveLength(9);
  });
});

test('describe lists the fields that these tags can read or write', () => {
  const usual = {
    primaryKey: false,
    required: false,
    nullable: true,
    autoIncrement: false,
    visible: true,
    writable: true,
    filterable: true,
    sortable: true,
  };
  const fields = [
    {
      ...usual,
      key: 'id',
      label: 'id',
      dataType: 'INTEGER',
      primaryKey: true,
      nullable: false,
      autoIncrement: true,
      writable: false,
    },
    {
      ...usual,
      key: 'title',
      label: 'Team name',
      dataType: 'STRING',
      maxLength: 20,
      required: true,
      nullable: false,
    },
    {
      ...usual,
      key: 'password',
      label: 'password',
      dataType: 'TEXT',
      visible: false,
      filterable: false,
      sortable: false,
    },
  ];
  expect(serializer.describe(Team)).toEqual(fields);
  expect(serializer.describe(Team, { tags: ['admin'] })).toEqual([
    ...fields,
    {
      ...usual,
      key: 'plan',
      label: 'plan',
      dataType: 'ENUM',
      values: ['free', 'paid'],
      writable: false,
      sortable: false,
    },
  ]);
});
