import { randomUUID } from 'node:crypto';
import { Embedded, type Relation } from 'nestjs-sequelize-resources';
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
import { useEmbed } from './support.js';

const plain = (tableName) => Table({ tableName, timestamps: false });

@plain('people')
class Person extends Model {
  @Column declare name: string;
  @Embedded() @HasMany(() => Pet, { foreignKey: 'ownerId', onDelete: 'NO ACTION' }) declare pets: Pet[];
  @ForeignKey(() => Pet) @Column(DataType.UUID) declare favouritePetId: string;
  @BelongsTo(() => Pet, { foreignKey: 'favouritePetId', onDelete: 'NO ACTION' })
  declare favouritePet: Relation<Pet>;
  @Embedded()
  @BelongsToMany(() => Person, { through: 'friendships', foreignKey: 'personId', otherKey: 'friendId' })
  declare friends: Person[];
}

@plain('pets')
class Pet extends Model {
  @Column({ type: DataType.UUID, primaryKey: true, defaultValue: DataType.UUIDV4 }) declare id: string;
  @Column({ unique: true }) declare name: string;
  @ForeignKey(() => Person) @Column({ allowNull: false }) declare ownerId: number;
}

const t = useEmbed([Person]);

describe('a cycle through a nullable key', () => {
  const [rex, tom] = [randomUUID(), randomUUID()];
  const owner = (include?) =>
    t.embed.insert(Person, { pets: [{ id: rex, name: 'rex' }], favouritePet: { id: rex } }, include);

  it.each([[['pets']], [['pets', 'favouritePet']]])('is created in one call with %j', async (include) => {
    await owner(include);
    expect(await t.table('people', 'id', 'favouritePetId')).toEqual([[1, rex]]);
    expect(await t.table('pets', 'id', 'ownerId')).toEqual([[rex, 1]]);
  });

  it('is emptied', async () => {
    await owner();
    await t.embed.update(Person, { id: 1, pets: [], favouritePet: null });
    expect([await t.table('people', 'favouritePetId'), await Pet.count()]).toEqual([[[null]], 0]);
  });

  it('replaces the favourite by a new pet of the same name', async () => {
    await owner();
    await t.embed.update(Person, { id: 1, pets: [{ id: tom, name: 'rex' }], favouritePet: tom });
    expect(await t.table('people', 'favouritePetId')).toEqual([[tom]]);
    expect(await t.table('pets', 'id', 'name')).toEqual([[tom, 'rex']]);
  });

  it('takes one unsaved instance in two places as one row', async () => {
    const pet = Pet.build({ name: 'rex' });
    await t.embed.insert(Person, { pets: [pet], favouritePet: pet });
    expect(await t.table('people', 'favouritePetId')).toEqual(await t.table('pets', 'id'));
  });

  it('is removed', async () => {
    await owner();
    await t.embed.remove(Person, 1);
    expect([await Person.count(), await Pet.count()]).toEqual([0, 0]);
  });

  it('compares a UUID whatever its case, and inserts one that exists nowhere', async () => {
    await owner();
    await t.embed.update(Person, {
      id: 1,
      pets: [
        { id: rex.toUpperCase(), name: 'a' },
        { id: tom, name: 'b' },
      ],
    });
    expect(await t.table('pets', 'name', 'id')).toEqual([
      ['a', rex],
      ['b', tom],
    ]);
  });
});

it('links a row to its own kind through a join table that Sequelize made', async () => {
  await t.embed.insertMany(Person, [{ name: 'a' }, { name: 'b' }]);
  const person = await t.embed.update(Person, { id: 1, friends: [1, 2] });
  expect(person.friends.map(({ name }) => name)).toEqual(['a', 'b']);
  expect(await t.table('friendships', 'personId', 'friendId')).toEqual([
    [1, 1],
    [1, 2],
  ]);
});
