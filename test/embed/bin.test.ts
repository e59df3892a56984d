import { Controller } from '@nestjs/common';
import { CrudController, Embedded, EmbedService, QueryService, Resource } from 'nestjs-sequelize-resources';
import {
  BelongsTo,
  BelongsToMany,
  Column,
  DataType,
  HasMany,
  HasOne,
  Model,
  Table,
} from 'sequelize-typescript';
import request from 'supertest';
import { startApp } from '../support/app.js';
import { inOneInstant } from '../support/frozen-clock.js';
import { failure, table, useEmbed } from './support.js';

const binned = (tableName, options = {}) => Table({ tableName, paranoid: true, ...options });

@binned('steps')
class Step extends Model {
  @Column(DataType.TEXT) declare text;
  @Column(DataType.INTEGER) declare rank;
}

@binned('photos')
class Photo extends Model {
  @Column(DataType.TEXT) declare file;
}

@binned('reviews')
class Review extends Model {}

@table('recipe_tags')
class RecipeTag extends Model {
  @Column(DataType.INTEGER) declare rank;
}

@binned('tags')
class Tag extends Model {
  @Column({ type: DataType.TEXT, unique: true }) declare label;
  @Column(DataType.TEXT) declare colour;
  @BelongsToMany(() => Recipe, () => RecipeTag, 'tagId', 'recipeId') declare recipes;
}

@Resource({ policy: { scope: ({ user }, action) => action === 'read' || action === 'create' || { user } } })
@binned('authors')
class Author extends Model {
  @Column({ type: DataType.TEXT, unique: true }) declare email;
  @Column(DataType.TEXT) declare user;
}

@binned('recipes')
class Recipe extends Model {
  @Column(DataType.TEXT) declare slug;
  @Embedded({ position: 'rank' }) @HasMany(() => Step, 'recipeId') declare steps;
  @Embedded() @HasOne(() => Photo, 'recipeId') declare photo;
  @Embedded({ targets: 'create', matchBy: ['label'], position: 'rank' })
  @BelongsToMany(() => Tag, () => RecipeTag, 'recipeId', 'tagId')
  declare tags;
  @Embedded({ matchBy: ['email'] }) @BelongsTo(() => Author, 'authorId') declare author;
  @HasMany(() => Review, 'recipeId') declare reviews;
}

@Resource({ policy: { inherit: 'room' } })
@binned('members')
class Member extends Model {
  @Column(DataType.TEXT) declare user;
  @BelongsTo(() => Room, 'roomId') declare room;
}

@Resource({ policy: { scope: ({ user }) => ({ members: { some: { user } } }) } })
@binned('rooms')
class Room extends Model {
  @Embedded() @HasMany(() => Member, 'roomId') declare members;
}

@binned('pages')
class Page extends Model {
  @Column({ type: DataType.TEXT, unique: true }) declare slug;
  @Column(DataType.TEXT) declare text;
}

const routes = { restore: true, purge: true };

@Controller('recipes')
class Recipes extends CrudController(Recipe, { routes, associations: ['steps'] }) {}

@Controller('pages')
class Pages extends CrudController(Page, { routes, key: 'slug' }) {}

const t = useEmbed([Recipe, Room, Page], { controllers: [Recipes, Pages] });
// As a migration would make it.
beforeAll(() =>
  t.rows(
    'ALTER TABLE pages DROP CONSTRAINT pages_slug_key; CREATE UNIQUE INDEX ON pages (slug) WHERE "deletedAt" IS NULL',
  ),
);
const http = () => request(t.app.getHttpServer());
const as = (user) => ({ context: { user } });
const recipe = (more = {}) =>
  t.embed.insert(Recipe, { steps: ['a', 'b', 'c'].map((text) => ({ text })), ...more });
const live = async (name, columns, where = 'true') =>
  (
    await t.rows(
      `SELECT concat_ws(' ', ${columns}) AS row FROM ${name} WHERE "deletedAt" IS NULL AND ${where} ORDER BY 1`,
    )
  ).map(({ row }) => row);
const steps = (id = 1) => live('steps', 'rank, text', `"recipeId" = ${id}`);

describe('a restore', () => {
  test.each([
    [6, 'true'],
    [3, 'true'],
    [0, 'true'],
    [6, '"deletedAt" IS NULL'],
  ])(
    'leaves a child that was deleted by itself in the same instant, with %i digits and an index where %s',
    async (digits, indexed) => {
      @binned('leaves')
      class Leaf extends Model {}
      @binned('trees')
      class Tree extends Model {
        @Embedded() @HasMany(() => Leaf, 'treeId') declare leaves;
      }
      const stamps = `id serial PRIMARY KEY, "createdAt" timestamptz, "updatedAt" timestamptz, "deletedAt" timestamptz`;
      await t.rows(
        `DROP TABLE IF EXISTS trees, leaves; CREATE TABLE trees (${stamps}); CREATE TABLE leaves (${stamps}(${digits}), "treeId" int)`,
      );
      await t.rows(`CREATE INDEX ON leaves ("treeId") ${indexed === 'true' ? '' : `WHERE ${indexed}`}`);
      const app = await startApp({ entities: [Tree], url: t.url });
      try {
        const embed = app.get(EmbedService);
        await embed.insert(Tree, { leaves: [{}, {}, {}] });
        await inOneInstant(
          async () => {
            await (await Leaf.findByPk(2)).destroy();
            await embed.remove(Tree, 1);
          },
          Date.UTC(2030, 0, 1, 0, 0, 0, 400),
        );
        await embed.restore(Tree, 1);
        expect(await live('leaves', 'id')).toEqual(['1', '3']);
      } finally {
        await app.close();
      }
    },
  );

  test('brings back what the include of the delete added, and no other row of that relation', async () => {
    await recipe();
    await Review.bulkCreate([{ recipeId: 1 }, { recipeId: 1 }]);
    await inOneInstant(async () => {
      await t.embed.remove(Review, 1);
      await t.embed.remove(Recipe, 1);
      await t.embed.restore(Recipe, 1);
      expect(await live('reviews', 'id')).toEqual(['2']);
      await t.embed.remove(Recipe, 1, ['reviews']);
    });
    expect([await live('reviews', 'id'), await steps()]).toEqual([[], []]);
    await t.embed.restore(Recipe, 1);
    expect([await live('reviews', 'id'), await steps()]).toEqual([['2'], ['0 a', '1 b', '2 c']]);
  });

  test.each(['2024-05-01 10:00:00.123Z', '2024-05-01 10:00:00.123456Z'])(
    'brings back rows that others deleted at %s',
    async (at) => {
      await recipe();
      for (const name of ['recipes', 'steps']) await t.rows(`UPDATE ${name} SET "deletedAt" = '${at}'`);
      await t.embed.restore(Recipe, 1);
      expect(await steps()).toEqual(['0 a', '1 b', '2 c']);
    },
  );

  test('refuses a second has-one, alone or with its parent', async () => {
    await recipe({ photo: { file: 'old' } });
    await t.embed.update(Recipe, { id: 1, photo: null });
    await t.embed.update(Recipe, { id: 1, photo: { file: 'new' } });
    expect((await failure(t.embed.restore(Photo, 1))).code).toBe('unique_violation');
    await t.embed.remove(Recipe, 1);
    await t.embed.restore(Photo, 1);
    expect((await failure(t.embed.restore(Recipe, 1))).code).toBe('unique_violation');
    expect(await live('photos', 'file')).toEqual(['old']);
  });

  test('is open to the members that went with a room, and not to one who had left', async () => {
    await t.embed.insert(Room, { members: [{ user: 'ann' }, { user: 'bob' }] });
    await inOneInstant(async () => {
      await t.embed.remove(Member, 2);
      await t.embed.remove(Room, 1, undefined, as('ann'));
    });
    const bin = (user) => t.get(QueryService).find(Room, { deleted: 'only' }, as(user));
    expect([await bin('ann'), await bin('bob')]).toMatchObject([[{ id: 1 }], []]);
    expect((await failure(t.embed.restore(Room, 1, undefined, as('bob')))).code).toBe('not_found');
    await t.embed.restore(Room, 1, undefined, as('ann'));
    expect(await live('members', '"user"')).toEqual(['ann']);
  });

  test('is not needed before a member purges the room', async () => {
    await t.embed.insert(Room, { members: [{ user: 'ann' }] });
    await t.embed.remove(Room, 1, undefined, as('ann'));
    await t.embed.remove(Room, 1, undefined, { ...as('ann'), force: true });
    expect(await t.table('members', 'id')).toEqual([]);
  });

  test('refuses a body, and lets the row that was read in the bin be sent back', async () => {
    await recipe({ photo: { file: 'one' } });
    await http().delete('/recipes/1').expect(204);
    const { body } = await http().get('/recipes/1?deleted=only').expect(200);
    const refused = await http().post('/recipes/1/restore').send({ slug: 'new' }).expect(422);
    expect(refused.body.errors).toMatchObject([{ pointer: '/slug', code: 'not_writable' }]);
    await http().post('/recipes/1/restore').send({}).expect(200);
    await http().put('/recipes/1').send(body).expect(200);
    expect([await steps(), await live('photos', 'file')]).toEqual([['0 a', '1 b', '2 c'], ['one']]);
    expect((await http().get('/recipes/1?deleted=include')).body.$partial).toBeUndefined();
  });
});

describe('a key that rows in the bin share', () => {
  beforeEach(() =>
    Page.bulkCreate([
      { slug: 'home', text: 'old', deletedAt: new Date(1000) },
      { slug: 'home', text: 'live' },
      { slug: 'home', text: 'recent', deletedAt: new Date(2000) },
    ]),
  );

  test('names the row that was deleted last', async () => {
    expect((await http().get('/pages/home?deleted=only')).body.text).toBe('recent');
    expect((await http().get('/pages/home?deleted=include')).body.text).toBe('live');
    await http().delete('/pages/home').expect(204);
    await http().post('/pages/home/restore').expect(200);
    expect(await live('pages', 'text')).toEqual(['live']);
  });

  test('spares the live row in a purge', async () => {
    await http().delete('/pages/home/purge').expect(204);
    expect(await t.table('pages', 'text')).toEqual([['live'], ['old']]);
  });
});

describe('a row gets a position of its own', () => {
  test('when it is restored: its old one, or else the last', async () => {
    await recipe();
    await t.embed.remove(Step, 2);
    await t.embed.restore(Step, 2);
    expect(await steps()).toEqual(['0 a', '1 b', '2 c']);
    await t.embed.update(Recipe, { id: 1, steps: [{ id: 1 }, { id: 3 }] });
    await t.embed.restore(Step, 2);
    expect(await steps()).toEqual(['0 a', '1 c', '2 b']);
  });

  test('when it joins a list by its foreign key, unless it says where', async () => {
    await recipe();
    await recipe({ steps: [{ text: 'x' }] });
    await t.embed.insertMany(Step, [
      { text: 'd', recipeId: 1 },
      { text: 'e', recipeId: 1 },
    ]);
    await t.embed.update(Step, { id: 4, recipeId: 1, rank: 0 });
    await t.embed.insert(Step, { text: 'y', recipeId: 1, rank: 9 });
    expect(await steps()).toEqual(['0 a', '1 b', '2 c', '3 d', '4 e', '5 x', '9 y']);
  });

  test('when several join at once', async () => {
    await recipe({ steps: [] });
    await Promise.all([1, 2, 3, 4].map(() => t.embed.insert(Step, { recipeId: 1 })));
    expect(await steps()).toEqual(['0', '1', '2', '3']);
  });

  test('when it is linked from the other end', async () => {
    await recipe({ tags: [{ label: 'one' }] });
    await t.embed.insert(Tag, { label: 'two', recipes: [1] }, ['recipes']);
    expect(await t.table('recipe_tags', 'tagId', 'rank')).toEqual([
      [1, 0],
      [2, 1],
    ]);
  });

  test.each([
    ['its list', () => http().post('/recipes/1/steps').send({ text: 'c' }).expect(201)],
    ['its foreign key', () => t.embed.insert(Step, { text: 'c', recipeId: 1 })],
  ])('after rows that have none, by %s', async (_, add) => {
    await Recipe.create({ steps: [{ text: 'b' }, { text: 'a', rank: 4 }] }, { include: ['steps'] });
    await add();
    expect(await steps()).toEqual(['4 a', '5 b', '6 c']);
  });
});

describe('a new row takes the place of a soft-deleted one with its matchBy values', () => {
  test('as a root', async () => {
    await (await Tag.create({ label: 'quick', colour: 'red' })).destroy();
    const tags = await t.embed.upsertMany(Tag, [{ label: 'new' }, { label: 'quick' }], undefined, {
      matchBy: ['label'],
    });
    expect(tags).toMatchObject([{ label: 'new' }, { id: 1, label: 'quick', colour: null }]);
    expect(await live('tags', 'label, colour')).toEqual(['new', 'quick']);
  });

  test('as the target of a link, which may be there still', async () => {
    await recipe({ tags: [{ label: 'quick' }] });
    await t.embed.remove(Tag, 1);
    const tags = [{ label: 'new' }, { label: 'quick' }];
    expect((await t.embed.update(Recipe, { id: 1, tags })).tags).toMatchObject(tags);
    await t.embed.remove(Tag, 1);
    expect((await recipe({ tags })).tags).toMatchObject(tags);
  });

  test("as the target of a belongs-to, unless it is another's to delete", async () => {
    await (await Author.create({ email: 'a@example.com', user: 'ann' })).destroy();
    const write = (user) =>
      t.embed.insert(Recipe, { author: { email: 'a@example.com', user } }, undefined, as(user));
    expect((await failure(write('bob'))).code).toBe('unique_violation');
    expect((await write('ann')).author).toMatchObject({ id: 1, deletedAt: null });
  });

  test('but not where the index lets both stand', async () => {
    await (await Page.create({ slug: 'home', text: 'old' })).destroy();
    await t.embed.upsert(Page, { slug: 'home', text: 'new' }, undefined, { matchBy: ['slug'] });
    expect(await t.table('pages', 'text')).toEqual([['new'], ['old']]);
  });
});
