import { Controller } from '@nestjs/common';
import { CrudController, Embedded, Resource, Searchable, SearchService } from 'nestjs-sequelize-resources';
import { Column, DataType, HasMany, Model } from 'sequelize-typescript';
import request from 'supertest';
import { setTimeout as sleep } from 'node:timers/promises';
import { failure, table, useEmbed } from './support.js';

@table('animals')
class Animal extends Model {
  @Column(DataType.TEXT) declare name;
  @Column(DataType.TEXT) declare kind;
  @Column({ type: DataType.INTEGER, field: 'ownerId' }) declare keeperId;
  @Column(DataType.INTEGER) declare rank;
}

@Searchable({ fields: { name: 'A' }, refresh: { onChange: true, debounceMs: 1 } })
@table('animals', { defaultScope: { where: { kind: 'dog' } } })
class Dog extends Model {
  @Column(DataType.TEXT) declare name;
  @Column({ type: DataType.TEXT, defaultValue: 'dog' }) declare kind;
  @Column(DataType.INTEGER) declare rank;
}

@table('comments')
class Comment extends Model {}

@Resource({
  policy: { scope: ({ user }, action) => (action === 'read' ? { not: { name: 'hidden' } } : { name: user }) },
})
@table('owners', { version: true })
class Owner extends Model {
  @Column(DataType.TEXT) declare name;
  @Embedded({ position: 'rank' })
  @HasMany(() => Dog, { foreignKey: 'ownerId', constraints: false })
  declare dogs;
  @HasMany(() => Comment, 'ownerId') declare comments;
}

@table('owners')
class Person extends Model {
  /** The table is made from the other class. */
  static override sync() {
    return Owner.sync();
  }

  @Column(DataType.TEXT) declare name;
}

@Controller('owners')
class Owners extends CrudController(Owner, { associations: ['dogs', 'comments'] }) {}

@Controller('threads')
class Threads extends CrudController(Owner, { embed: ['comments'], associations: ['comments'] }) {}

const t = useEmbed([Owner, Animal, Person], {
  controllers: [Owners, Threads],
  resources: { context: () => ({ user: 'ann' }) },
});
const version = async () => (await t.table('owners', 'id', 'version'))[0][1];
beforeEach(() => t.embed.insert(Owner, { name: 'ann', dogs: [{ name: 'Rex' }] }));

test("a row that another class adds to a list, or takes from it, raises the parent's version", async () => {
  const versions = [];
  for (const write of [
    () => t.embed.insert(Animal, { name: 'Fido', kind: 'dog', keeperId: 1 }),
    () => t.embed.insert(Animal, { name: 'Tom', kind: 'cat', keeperId: 1 }),
    () => t.embed.update(Animal, { id: 3, kind: 'dog' }),
    () => t.embed.update(Animal, { id: 3, name: 'Tommy' }),
    () => t.embed.remove(Animal, 2),
  ]) {
    await write();
    versions.push(await version());
  }
  expect(versions).toEqual([1, 1, 2, 2, 3]);
  expect(await t.table('animals', 'rank', 'name')).toEqual([
    [0, 'Rex'],
    [2, 'Tommy'],
  ]);
});

test("the parent's rules hold for the other class", async () => {
  await t.embed.insert(Owner, { name: 'hidden' });
  const add = (kind, keeperId) =>
    t.embed.insert(Animal, { kind, keeperId }, undefined, { context: { user: 'bob' } });
  expect((await failure(add('dog', 1))).code).toBe('forbidden');
  expect((await failure(add('cat', 2))).code).toBe('foreign_key_violation');
  await add('cat', 1);
  expect(await t.table('animals', 'kind')).toEqual([['cat'], ['dog']]);
});

test("a class without the table's version raises it all the same", async () => {
  await t.embed.update(Person, { id: 1, name: 'ann' });
  expect(await version()).toBe(0);
  await t.embed.update(Person, { id: 1, name: 'anne' });
  expect((await failure(t.embed.update(Owner, { id: 1, version: 0, name: 'ann' }))).code).toBe(
    'version_conflict',
  );
});

test("a write through one class refreshes another's search index", async () => {
  const found = () => t.get(SearchService).search(Dog, 'fido');
  // The refresh for the first dog must be over.
  while ((await t.get(SearchService).search(Dog, 'rex')).length === 0) await sleep(10);
  await t.embed.insert(Animal, { name: 'Fido', kind: 'dog' });
  while ((await found()).length === 0) await sleep(10);
  expect(await found()).toMatchObject([{ name: 'Fido' }]);
});

test("an association route raises its parent's version only for a part of the document", async () => {
  const versions = [];
  for (const path of ['/owners/1/comments', '/owners/1/dogs', '/threads/1/comments']) {
    await request(t.app.getHttpServer()).post(path).send({}).expect(201);
    versions.push(await version());
  }
  expect(versions).toEqual([0, 1, 2]);
});
