import { DataType as T } from 'sequelize-typescript';
import { entity, useTables } from './support.js';

const Note = entity('notes', { ref: T.TEXT });
// With these, no more than a hundred tenants' descriptions are kept.
const others = Array.from({ length: 199 }, (_, index) => entity(`other${index}`, {}));

const t = useTables({
  entities: [Note, ...others],
  tables: `CREATE TABLE notes (id serial PRIMARY KEY, ref text);
    CREATE SCHEMA first; CREATE TABLE first.notes (id serial PRIMARY KEY, ref int); INSERT INTO first.notes (ref) VALUES (7)`,
});

test('a tenant whose description has made way for others still reads by its own types, without asking', async () => {
  const find = (searchPath) => t.query.find(Note, { filter: { ref: '007' } }, { searchPath });
  await find('first');
  for (let tenant = 0; tenant < 101; tenant++) await find(`tenant${tenant}, public`);

  const statements = await t.statements(async () => expect(await find('first')).toEqual([{ id: 1, ref: 7 }]));
  expect(statements.filter((text) => text.includes('pg_class'))).toEqual([]);
  expect((await t.embed.insert(Note, { ref: '008' }, { searchPath: 'first' })).ref).toBe(8);
});
