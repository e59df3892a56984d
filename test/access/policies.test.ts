import { Injectable } from '@nestjs/common';
import { Field, QueryService, Resource } from 'nestjs-sequelize-resources';
import { BelongsTo, Column, DataType, ForeignKey, HasMany, Model, Table } from 'sequelize-typescript';
import { failure, startApp, useApp } from '../support/app.js';

@Injectable()
class Memberships {
  foldersOf = (user) => (user === 'first' ? [1] : []);
}

@Injectable()
class FolderPolicy {
  constructor(private readonly memberships: Memberships) {}

  scope({ user }) {
    return user ? { id: this.memberships.foldersOf(user) } : true;
  }
}

@Resource({ policy: FolderPolicy })
@Table({ timestamps: false })
class Folder extends Model {
  @Field({ hidden: true }) @Column(DataType.STRING) declare owner;
  @HasMany(() => Page) declare pages;
}

@Resource({ policy: { scope: (context, action) => context.scope(action) } })
@Table({ timestamps: false })
class Page extends Model {
  @Field({ hidden: true }) @Column(DataType.INTEGER) declare tenantId;
  @Column(DataType.JSONB) declare meta;
  @ForeignKey(() => Folder) @Column(DataType.INTEGER) declare folderId;
  @BelongsTo(() => Folder) declare folder;
}

const app = useApp({ entities: [Folder], providers: [Memberships, FolderPolicy], keepRows: true });
let query;
beforeAll(async () => {
  query = app.get(QueryService);
  await Folder.bulkCreate([{ owner: 'first' }, { owner: 'second' }]);
  await Page.bulkCreate([1, 2].map((n) => ({ tenantId: n, folderId: n, meta: { team: n } })));
});
const ids = (rows) => rows.map(({ id }) => id);
const within = (scope, more = {}) => ({ context: { scope: () => scope, ...more } });

test('without a context no policy is asked', async () => {
  expect(ids(await query.find(Page))).toEqual([1, 2]);
});

test('a null context is an unknown caller, not the server', async () => {
  expect(await query.find(Folder, {}, { context: null })).toEqual([{ id: 1 }, { id: 2 }]);
});

test('tags must be a list: text would match by substring', async () => {
  expect((await failure(query.find(Folder, {}, { context: { tags: 'not-admin' } }))).code).toBe(
    'invalid_declaration',
  );
});

test('a policy may be a provider', async () => {
  expect(ids(await query.find(Folder, {}, { context: { user: 'first' } }))).toEqual([1]);
  expect(ids(await query.find(Folder, {}, { context: { user: 'other' } }))).toEqual([]);
});

test('true allows all rows', async () => {
  expect(ids(await query.find(Page, {}, within(true)))).toEqual([1, 2]);
});

test('false is 403 at the root, and no rows elsewhere', async () => {
  const options = within(false);
  for (const call of [
    query.find(Page, {}, options),
    query.findOne(Page, 1, {}, options),
    query.count(Page, {}, options),
    query.paginate(Page, {}, options),
  ].map(failure)) {
    expect(await call).toMatchObject({ status: 403, code: 'forbidden' });
  }
  const asked = { include: ['pages'], counts: ['pages'], filter: { pages: { none: {} } } };
  expect(await query.findOne(Folder, 1, asked, options)).toEqual({ id: 1, pages: [], pagesCount: 0 });
});

test("a policy's filter is trusted: it may use hidden fields and rows that the caller cannot see", async () => {
  expect(ids(await query.find(Page, {}, within({ folder: { owner: 'second' } }, { user: 'first' })))).toEqual(
    [2],
  );
});

test("a policy's filter is not held to the caller's limits", async () => {
  expect(ids(await query.find(Page, {}, within({ id: Array(10_001).fill(2) })))).toEqual([2]);
});

test('a policy is asked once a call, for the action', async () => {
  const asked = [];
  const context = { scope: (action) => asked.push(action) > 0 };
  await query.find(
    Page,
    { include: ['folder.pages'], filter: { folder: { pages: { count: 1 } } } },
    { context },
  );
  expect(asked).toEqual(['read']);
});

test.each([
  ['nothing', undefined],
  ['null', null],
  ['a promise', Promise.resolve(true)],
  ['a list', []],
  ['a number', 1],
  ['an undefined value', { tenantId: undefined }],
  ['an undefined operand', { tenantId: { in: [undefined] } }],
  ['an undefined branch', { or: [undefined] }],
  ['an undefined relation', { folder: undefined }],
  ['an undefined inside JSON', { meta: { has: { team: undefined } } }],
  ['a misspelt field', { tenantid: 1 }],
])('a scope of %s is an error, never all rows', async (_, scope) => {
  for (const read of [
    () => query.find(Page, {}, within(scope)),
    () => query.find(Folder, { include: ['pages'] }, within(scope)),
  ]) {
    const error = await failure(read());
    expect(error).toMatchObject({ status: 500, code: 'invalid_declaration' });
    expect(JSON.stringify(error.getResponse())).not.toMatch(/tenantId/i);
  }
});

test("a policy's own error reaches the caller as it is", async () => {
  const error = new Error('Sign in first.');
  const scope = () => {
    throw error;
  };
  expect(await failure(query.find(Page, {}, { context: { scope } }))).toBe(error);
});

test.each([
  [class Unprovided {}, /Unprovided is not a singleton provider/],
  [{ scopes: () => false }, /`scope` or `assign`/],
  [{ scopes: () => false, assign: () => ({}) }, /Did you mean "scope"/],
])('the policy %p stops the boot', async (policy, problem) => {
  @Resource({ policy })
  @Table
  class Guarded extends Model {}

  expect((await failure(startApp({ entities: [Guarded] }))).message).toMatch(problem);
});
