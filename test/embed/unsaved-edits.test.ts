// What save() cannot store it refuses, and each attempt and each row has its own copy of its values.
import { BelongsTo, BelongsToMany, Column, DataType, HasMany, Model } from 'sequelize-typescript';
import { refusal, table, useEmbed } from './support.js';

let collisions = 0;

@table('teams')
class Team extends Model {
  @Column(DataType.TEXT) declare name;
}

@table('seats')
class Seat extends Model {
  @Column(DataType.TEXT) declare role;
}

@table('chores', {
  hooks: {
    beforeCreate: (row) => void row.meta.seen.push(row.state),
    async afterCreate(row, { transaction }) {
      if (collisions-- > 0)
        await row.sequelize.query(`DO 'BEGIN RAISE SQLSTATE ''40001''; END'`, { transaction });
    },
  },
})
class Chore extends Model {
  @Column(DataType.TEXT) declare state;
  @Column({ type: DataType.JSONB, defaultValue: { seen: [] } }) declare meta;
  @BelongsTo(() => Team, 'teamId') declare team;
}

@table('people')
class Person extends Model {
  @Column(DataType.TEXT) declare name;
  @HasMany(() => Chore, 'personId') declare chores;
  @BelongsTo(() => Team, 'homeId') declare home;
  @BelongsToMany(() => Team, () => Seat, 'personId', 'teamId') declare teams;
}

const t = useEmbed([Person]);

describe('a loaded relation outside the write', () => {
  const load = () =>
    Person.findByPk(1, {
      include: [{ association: 'chores', include: ['team'] }, 'home', 'teams'],
      order: [['chores', 'id']],
    });
  beforeEach(async () => {
    await Team.bulkCreate([{}, {}]);
    await t.embed.insert(Person, { name: 'a', home: 1, chores: [{ team: 1 }, {}], teams: [1] }, [
      'chores',
      'teams',
    ]);
    await Chore.create();
  });

  it('is passed over while it is as loaded', async () => {
    const person = await load();
    person.name = 'b';
    expect(await t.writes(() => t.embed.save(person))).toEqual(['UPDATE people']);
  });

  it.each([
    ['/chores/0', (person) => (person.chores[0].state = 'done')],
    ['/chores/0/team', (person) => (person.chores[0].team.name = 'x')],
    ['/chores/1/team', (person) => (person.chores[1].team = person.home)],
    ['/chores', (person) => person.chores.push({})],
    ['/chores', (person) => person.chores.pop()],
    ['/chores', async (person) => person.chores.push(await Chore.findByPk(3))],
    ['/home', (person) => (person.home.name = 'x')],
    ['/teams/0/Seat', (person) => (person.teams[0].Seat.role = 'x')],
    ['/teams', async (person) => person.teams.push(await Team.findByPk(2))],
  ])('is refused for an edit at %s', async (pointer, edit) => {
    const person = await load();
    person.name = 'b';
    await edit(person);
    expect(await refusal(t.embed.save(person))).toEqual([`${pointer} not_writable`]);
    expect(await t.table('people', 'name')).toEqual([['a']]);
  });
});

it('refuses an instance of another schema, whose key names another row here', async () => {
  await Person.create({ name: 'public' });
  await t.rows(`CREATE SCHEMA north; CREATE TABLE north.people AS SELECT * FROM people`);
  const person = await Person.schema('north').findByPk(1);
  person.name = 'edited';
  expect(await refusal(t.embed.save(person))).toEqual([' not_writable']);
  expect(await t.table('people', 'name')).toEqual([['public']]);
});

it('lets a hook edit a value in place without reaching a default, the input, another row or the next attempt', async () => {
  const meta = { seen: [] };
  collisions = 2;
  await t.embed.insertMany(Chore, [
    { state: 'a' },
    { state: 'b' },
    { state: 'c', meta },
    { state: 'd', meta },
  ]);
  expect(await t.table('chores', 'state', 'meta')).toEqual(
    [...'abcd'].map((state) => [state, { seen: [state] }]),
  );
  expect(meta).toEqual({ seen: [] });
});
