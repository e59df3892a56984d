import { Embedded } from 'nestjs-sequelize-resources';
import { BelongsToMany, DataType as T } from 'sequelize-typescript';
import { entity, useTables } from '../database/support.js';

const Actor = entity('actors', {});
const Film = entity('films', {});
const Part = entity('parts', {
  id: { type: T.INTEGER, primaryKey: true, autoIncrement: true },
  role: T.TEXT,
});
const through = { model: () => Part, unique: false };
BelongsToMany(() => Actor, { through, foreignKey: 'filmId', otherKey: 'actorId' })(Film.prototype, 'actors');
Embedded()(Film.prototype, 'actors');

const t = useTables({
  entities: [Film],
  tables: `CREATE TABLE films (id serial PRIMARY KEY); CREATE TABLE actors (id serial PRIMARY KEY);
    CREATE TABLE parts (id serial PRIMARY KEY, "filmId" int, "actorId" int, role text);
    INSERT INTO films VALUES (1); INSERT INTO actors VALUES (1), (2)`,
});
beforeEach(() =>
  t.sql(
    `DELETE FROM parts; INSERT INTO parts VALUES (1, 1, 1, 'twin'), (2, 1, 1, 'twin'), (3, 1, 2, 'lead')`,
  ),
);
const parts = async () => (await t.stored('SELECT role FROM parts ORDER BY role')).flat();

describe("an instance that Sequelize's include loaded, with one link for each target", () => {
  const load = (through?) =>
    Film.findOne({ include: [{ association: 'actors', through }], order: [['actors', 'id']] });

  test.each([undefined, { attributes: ['role'] }, { attributes: [] }])(
    'keeps the others, through %j',
    async (through) => {
      await t.embed.save(await load(through));
      expect(await parts()).toEqual(['lead', 'twin', 'twin']);
    },
  );

  test('edits the link that it shows', async () => {
    const film = await load();
    film.actors[0].parts.role = 'ghost';
    await t.embed.save(film);
    expect(await parts()).toEqual(['ghost', 'lead', 'twin']);
  });

  test('drops all links of a target that is taken out', async () => {
    const film = await load();
    film.actors.shift();
    await t.embed.save(film);
    expect(await parts()).toEqual(['lead']);
  });
});

test('an instance that shows every link can drop one', async () => {
  const film = await t.query.findOne(Film, 1, { include: ['actors'] }, { plain: false });
  await t.embed.save(film);
  expect(await parts()).toEqual(['lead', 'twin', 'twin']);
  film.actors.shift();
  await t.embed.save(film);
  expect(await parts()).toEqual(['lead', 'twin']);
});
