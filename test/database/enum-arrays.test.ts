import { DataType as T } from 'sequelize-typescript';
import { entity, useTables } from './support.js';

const marks = () => ({ marks: T.ARRAY(T.ENUM('a', 'b')), mark: T.ENUM('a', 'b') });
const [Early, Late] = [entity('early', marks()), entity('late', marks())];
const table = (name) =>
  `CREATE TABLE ${name} (id serial PRIMARY KEY, marks other."Mark"[], mark other."Mark");`;

const t = useTables({
  entities: [Early, Late],
  tables: `CREATE SCHEMA other; CREATE TYPE other."Mark" AS ENUM ('a', 'b'); ${table('early')}`,
});
beforeAll(() => t.sql(table('late')));

test.each([
  ['before', Early],
  ['after', Late],
])(
  "rows take arrays of an enum with another name than Sequelize's, in a table made %s the boot",
  async (_, model) => {
    const stored = () => t.stored(`SELECT marks::text FROM ${model.name} ORDER BY id`);
    await t.embed.insertMany(model, [{ marks: ['a'], mark: 'a' }, { marks: ['a', 'b'], mark: 'b' }, {}]);
    expect(await stored()).toEqual([['{a}'], ['{a,b}'], [null]]);
    await t.embed.upsertMany(model, [
      { id: 1, marks: [] },
      { id: 2, marks: ['b'] },
    ]);
    await t.embed.updateMany(model, { marks: { has: 'b' } }, { marks: ['b', 'b'] });
    await t.embed.upsertMany(model, [{ marks: [], mark: 'b' }, { marks: ['b', 'a'] }], {
      matchBy: ['marks'],
    });
    expect(await stored()).toEqual([['{}'], ['{b,b}'], [null], ['{b,a}']]);

    await t.sql(`ALTER TYPE other."Mark" RENAME TO renamed`);
    await t.embed.insertMany(model, [{ marks: ['a'] }, { marks: ['b'] }]);
    await t.sql(`ALTER TYPE other.renamed RENAME TO "Mark"`);
    expect((await stored()).slice(4)).toEqual([['{a}'], ['{b}']]);
  },
);
