import { jest } from '@jest/globals';
import { IsOptional } from 'class-validator';
import { Field, Resource } from 'nestjs-sequelize-resources';
import { Column, DataType, Model, Table } from 'sequelize-typescript';
import { failure, issues, useEmbed } from './support.js';

@Resource({ schemas: { report: { fields: '*', empty: { all: 'n/a' } } } })
@Table({ tableName: 'boxes', timestamps: false })
class Box extends Model {
  @Column(DataType.INTEGER) declare side;
  @Column(DataType.INTEGER) declare area;
  @Field({ hidden: true }) @Column({ type: DataType.TEXT, defaultValue: 'new' }) declare state;
}

@Table({ tableName: 'cards', timestamps: false })
class Card extends Model {
  @Column({ type: DataType.INTEGER, primaryKey: true, autoIncrement: true, autoIncrementIdentity: true })
  declare id;
  @Field({ writeTags: ['admin'], format: (code) => `**${code.slice(2)}` })
  @Column(DataType.TEXT)
  declare code;
}

const t = useEmbed([Box, Card]);
beforeAll(() =>
  t.rows(`ALTER TABLE boxes DROP area, ADD area int GENERATED ALWAYS AS (side * side) STORED,
          ADD UNIQUE (side) DEFERRABLE INITIALLY DEFERRED`),
);
afterEach(() => (Box.options.hooks = {}));

it('takes the instance of a DTO class as a document', async () => {
  class BoxDto {
    @IsOptional() side = undefined;
    @IsOptional() area = undefined;
  }
  await t.embed.insert(Box, Object.assign(new BoxDto(), { side: 2 }));
  expect(await t.table('boxes', 'side', 'area')).toEqual([[2, 4]]);
});

it('writes around a generated column, and points at a value given for it', async () => {
  const box = await t.embed.insert(Box, { side: 2 });
  expect(await t.embed.update(Box, { ...box, side: 3 })).toMatchObject({ area: 9 });
  expect(issues(await failure(t.embed.update(Box, { id: 1, area: 1 })))).toEqual(['/area generated_value']);
  expect(issues(await failure(t.embed.insertMany(Box, [{ area: 1 }, {}])))).toEqual([
    '/0/area generated_value',
  ]);
});

it('fills an identity column for the rows that leave it out', async () => {
  await t.embed.insertMany(Card, [{ code: 'a' }, { id: 50, code: 'b' }, { code: 'c' }]);
  expect(await t.table('cards', 'id', 'code')).toEqual([
    [1, 'a'],
    [2, 'c'],
    [50, 'b'],
  ]);
  expect(
    await t.rows(
      `SELECT is_identity FROM information_schema.columns WHERE table_name = 'cards' AND column_name = 'id'`,
    ),
  ).toEqual([{ is_identity: 'YES' }]);
});

it('takes back the mask of a field that the caller may not write, and confirms no guess at its value', async () => {
  await Card.create({ code: '1234' });
  const send = (code) => t.embed.update(Card, { id: 1, code }, undefined, { context: {} });
  expect(await t.writes(() => send('**34'))).toEqual([]);
  for (const guess of ['1234', '9934']) expect((await failure(send(guess))).code).toBe('forbidden');
});

it('runs no afterCommit callback when a deferred constraint fails the commit', async () => {
  const committed = jest.fn();
  Box.addHook('afterCreate', (_, { transaction }) => transaction.afterCommit(committed));
  const quiet = jest.spyOn(console, 'warn').mockImplementation(() => undefined);
  const error = await failure(t.embed.insertMany(Box, [{ side: 1 }, { side: 1 }]));
  quiet.mockRestore();
  expect([error.code, committed.mock.calls.length, await Box.count()]).toEqual(['unique_violation', 0, 0]);
});

it("reads a schema's `empty` as null where the column could not hold it", async () => {
  const options = { context: { tags: ['report'] } };
  await t.embed.insertMany(Box, [{ side: 'n/a' }, { side: 2 }], undefined, options);
  await t.embed.update(Box, { id: 2, side: 'n/a' }, undefined, options);
  expect(await t.table('boxes', 'side')).toEqual([[null], [null]]);
});

it("saves a caller's new instance whose hidden field has a default, unless that was set", async () => {
  await t.embed.save(Box.build({ side: 1 }), undefined, { context: {} });
  const error = await failure(t.embed.save(Box.build({ state: 'paid' }), undefined, { context: {} }));
  expect([error.code, await t.table('boxes', 'state')]).toEqual(['forbidden', [['new']]]);
});
