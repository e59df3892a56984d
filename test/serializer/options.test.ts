import { QueryService, Resource, SerializerService } from 'nestjs-sequelize-resources';
import { BelongsTo, Column, DataType, Model, Table } from 'sequelize-typescript';
import { useApp } from '../support/app.js';

@Table({ timestamps: false })
class Team extends Model {}

@Resource({
  schemas: {
    nulls: { fields: ['login'], include: { home: { model: Team, field: 'team' } }, emptyPolicy: 'SET_NULL' },
    own: {
      fields: (row, { greeting }) => ({ hello: `${greeting} ${row.login}` }),
      computed: { to: (_, { greeting }) => greeting },
    },
  },
})
@Table({ timestamps: false })
class Player extends Model {
  @Column(DataType.STRING) declare login;
  @Column({
    type: DataType.DECIMAL(4, 1),
    get() {
      return Number(this.getDataValue('kilos'));
    },
  })
  declare kilos;
  @BelongsTo(() => Team, 'teamId') declare team;
}

const t = useApp({ entities: [Player] });
const serialize = async (options, include = []) =>
  t
    .get(SerializerService)
    .serialize(await t.get(QueryService).findOne(Player, 1, { include }), Player, options);
beforeEach(async () => Player.create({ login: 'ann', kilos: '61.5', teamId: (await Team.create()).id }));

test('SET_NULL fills in a relation that was asked for, and says that it is not the stored one', async () => {
  const [tags, own] = [['nulls'], { id: 1, login: 'ann' }];
  for (const include of [{ all: true }, ['home']]) {
    expect(await serialize({ tags, include })).toEqual({ ...own, home: null, $partial: ['home'] });
    expect(await serialize({ tags, include }, ['team'])).toEqual({ ...own, home: { id: 1 } });
  }
  expect(await serialize({ tags })).toEqual(own);
});

test("a schema's functions get the context", async () => {
  expect(await serialize({ context: { tags: ['own'], greeting: 'hi' } })).toEqual({
    id: 1,
    hello: 'hi ann',
    to: 'hi',
  });
});

test("a getter's number is served as a number", async () => {
  expect(await serialize({ fields: ['kilos'] })).toEqual({ kilos: 61.5 });
});
