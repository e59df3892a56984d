import { Controller, Get } from '@nestjs/common';
import { CrudController, Embedded, Field } from 'nestjs-sequelize-resources';
import { BelongsTo, Column, DataType, HasMany, Model, Table } from 'sequelize-typescript';
import { failure, startApp } from '../support/app.js';
import { platforms, pluck, problem, useHttp } from './http.js';
import { controllerOf } from './shop.js';

function defineBlog() {
  @Table({ tableName: 'authors', timestamps: false })
  class Author extends Model {
    @Column({ type: DataType.TEXT, primaryKey: true }) name;
    @Column(DataType.TEXT) bio;
  }
  @Table({ tableName: 'comments', timestamps: false })
  class Comment extends Model {
    @Column(DataType.TEXT) text;
    @Column(DataType.INTEGER) articleId;
  }
  @Table({
    tableName: 'articles',
    paranoid: true,
    defaultScope: { where: { state: 'public' } },
    scopes: { drafts: { where: { state: 'draft' }, attributes: { exclude: ['authorName'] } } },
  })
  class Article extends Model {
    @Field({ filterable: false }) @Column({ type: DataType.TEXT, unique: true }) slug;
    @Column(DataType.TEXT) title;
    @Column({ type: DataType.TEXT, defaultValue: 'public' }) state;
    @Column(DataType.TEXT) authorName;
    @BelongsTo(() => Author, 'authorName') author;
    @Embedded() @HasMany(() => Comment, 'articleId') comments;
  }
  return { Author, Article };
}

describe.each(platforms)('%s', (_, platform) => {
  const { Author, Article } = defineBlog();
  @Controller('authors')
  class Authors extends CrudController(Author, { href: true, routes: { export: true, aggregate: true } }) {
    @Get('top') top() {
      return {};
    }
  }
  const shared = { associations: ['comments'], include: ['author', 'comments'] };
  const routes = { restore: true, purge: true, updateMany: true, export: true, aggregate: true };
  const http = useHttp({
    ...platform(),
    entities: [Article],
    controllers: [
      Authors,
      controllerOf('articles', Article, { ...shared, routes, key: 'slug', href: true }),
      controllerOf('pruned', Article, { ...shared, prune: true }),
      controllerOf('drafts', Article, { ...shared, routes, scope: 'drafts' }),
    ],
  });
  const titles = () => http.column('SELECT title FROM articles WHERE "deletedAt" IS NULL ORDER BY id');

  test("a row whose key is a route's name is at its Location", async () => {
    const names = ['meta', 'Meta', 'export', 'aggregate', 'top', 'meta,', '.', '..', 'plain'];
    for (const name of names) {
      const { headers, body } = await http.post('/authors', { name }).expect(201);
      expect(body.href).toBe(headers.location);
      const { pathname } = new URL(headers.location, http.url);
      await http.patch(pathname, { bio: name }).expect(200);
      await http.get(pathname).expect(200, { name, bio: name, href: headers.location });
    }
    expect(await http.column('SELECT count(*)::int FROM authors WHERE bio = name')).toEqual([names.length]);
    expect((await http.get('/authors/meta')).body.count).toBe(names.length);
  });

  test('`key` finds rows by a unique attribute in every route', async () => {
    await http.post('/articles', { slug: '2', title: 'First' }).expect(201).expect('Location', '/articles/2');
    await http
      .post('/articles?fields=title', { slug: 'a/b é', title: 'Second' })
      .expect('Location', '/articles/a%2Fb%20%C3%A9');
    expect(pluck(await http.get('/articles?fields=title'), 'href')).toEqual([
      '/articles/2',
      '/articles/a%2Fb%20%C3%A9',
    ]);
    expect((await http.get('/articles/2')).body.title).toBe('First');
    await http.get('/articles/1').expect(404);

    await http
      .post('/articles/2/comments', { text: 'x' })
      .expect(201)
      .expect('Location', '/articles/2/comments/1');
    expect(await http.column('SELECT "articleId" FROM comments')).toEqual([1]);
    expect(pluck(await http.get('/articles/2/comments'))).toEqual([1]);
    expect(problem(await http.patch('/articles/2', { id: 2, title: 'Lost' }))).toEqual([
      422,
      'validation_failed',
      '/id',
    ]);
    expect((await http.patch('/articles/2', { slug: 'meta', title: 'Moved' })).body.href).toBe(
      '/articles/meta,',
    );

    await http.delete('/articles/meta,').expect(204);
    await http.get('/articles/meta,').expect(404);
    await http.get('/articles/meta,?deleted=only').expect(200);
    await http.post('/articles/meta,/restore').expect(200);
    await http.delete('/articles/a%2Fb%20%C3%A9/purge').expect(204);
    expect(await http.column('SELECT title FROM articles')).toEqual(['Moved']);
  });

  test('a row without a value for `key` has no URL', async () => {
    const { headers, body } = await http.post('/articles', { title: 'Nameless' }).expect(201);
    expect([headers.location, body.href]).toEqual([undefined, null]);
  });

  test('`prune` leaves out the keys that nesting shows, and the result writes back', async () => {
    await http.post('/authors', { name: 'ann' });
    await http.post('/pruned', { author: 'ann', comments: [{ text: 'x' }] }).expect(201);
    const stored = () => http.rows('SELECT * FROM articles, comments');
    const [before, { body }] = [await stored(), await http.get('/pruned/1?include=author')];
    expect([body.authorName, body.author.name, body.comments]).toEqual([
      undefined,
      'ann',
      [{ id: 1, text: 'x' }],
    ]);
    expect((await http.get('/pruned/1')).body.authorName).toBe('ann');
    await http.put('/pruned/1', body).expect(200);
    expect(await stored()).toEqual(before);
  });

  test('`scope` holds in every route, in place of the default scope', async () => {
    await Article.bulkCreate([{ title: 'Out' }, { title: 'In', state: 'draft' }]);
    const page = await http.get('/drafts');
    expect([pluck(page), 'authorName' in page.body[0]]).toEqual([[2], false]);
    expect((await http.get('/drafts/meta')).body.count).toBe(1);
    await http.get('/drafts/export?fields=title').expect(200, '\uFEFFtitle\r\nIn\r\n');
    await http.get('/drafts/aggregate?aggregates[last][max]=title').expect(200, [{ last: 'In' }]);
    await http.get('/drafts?scope=defaultScope').expect(400);
    for (const [id, found] of [
      [1, false],
      [2, true],
    ]) {
      for (const request of [
        http.get(`/drafts/${id}`),
        http.get(`/drafts/${id}/comments`),
        http.post(`/drafts/${id}/comments`, {}),
        http.patch(`/drafts/${id}`, { title: 'Edited' }),
        http.delete(`/drafts/${id}`),
        http.post(`/drafts/${id}/restore`),
      ])
        expect([request.method, request.url, (await request).ok]).toEqual([
          request.method,
          request.url,
          found,
        ]);
    }
    await http.patch('/drafts?filter[id][gt]=0', { title: 'All' }).expect(200, { count: 1 });
    expect(await titles()).toEqual(['Out', 'All']);
  });
});

test.each([
  [{ key: 'title' }, 'Two rows could have the same "title"'],
  [{ key: 'slog' }, 'Did you mean "slug"?'],
  [{ scope: 'draft' }, 'Did you mean "drafts"?'],
  [{ requireIfMatch: true }, 'Article has no version'],
])('%j stops the boot', async (options, message) => {
  const { Article } = defineBlog();
  const error = await failure(
    startApp({ entities: [Article], controllers: [controllerOf('articles', Article, options)] }),
  );
  expect(error.message).toMatch(/^ArticlesController: /);
  expect(error.message).toContain(message);
});
