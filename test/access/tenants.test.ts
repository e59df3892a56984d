import { EmbedService, Embedded, Field, JoinOn, QueryService, Resource } from 'nestjs-sequelize-resources';
import {
  BelongsTo,
  BelongsToMany,
  Column,
  DataType,
  ForeignKey,
  HasMany,
  HasOne,
  Model,
  Table,
} from 'sequelize-typescript';
import { failure, useApp } from '../support/app.js';

// A hub has no policy, and leads to the guarded docs in every way there is.
@Table({ timestamps: false })
class Hub extends Model {
  @Column(DataType.STRING) declare name;
  @Embedded() @HasMany(() => Doc, 'hubId') declare docs;
  @HasOne(() => Doc, 'coverOfId') declare cover;
  @ForeignKey(() => Doc) @Column(DataType.INTEGER) declare pinnedId;
  @BelongsTo(() => Doc, { foreignKey: 'pinnedId', onDelete: 'SET NULL' }) declare pinned;
  @BelongsToMany(() => Doc, () => Link) declare linked;
  @JoinOn(() => Doc, { on: (hub, doc) => `${doc}."hubId" = ${hub}.id`, many: true }) declare joined;
  @ForeignKey(() => Hub) @Column(DataType.INTEGER) declare parentId;
  @HasMany(() => Hub, 'parentId') declare children;
}

// `forbid` closes an action outright; `narrow` leaves it open, but for no doc that a test touches.
@Resource({
  policy: {
    scope: ({ tenantId, forbid, narrow }, action) =>
      action !== forbid && { tenantId, ...(action === narrow && { title: 'none' }) },
    assign: ({ tenantId }) => ({ tenantId }),
  },
})
@Table({ timestamps: false })
class Doc extends Model {
  @Column(DataType.STRING) declare title;
  @Field({ hidden: true }) @Column(DataType.INTEGER) declare tenantId;
  @Column(DataType.INTEGER) declare hubId;
  @Column(DataType.INTEGER) declare coverOfId;
}

@Table({ timestamps: false })
class Link extends Model {
  @ForeignKey(() => Hub) @Column(DataType.INTEGER) declare hubId;
  @ForeignKey(() => Doc) @Column(DataType.INTEGER) declare docId;
}

const app = useApp({ entities: [Hub] });
let query, embed;
const [SHARED, EMPTY, MISSING] = [3, 4, 99];

// Doc n is tenant n's, and is the cover and the pin of hub n. The shared hub holds and links both.
beforeEach(async () => {
  [query, embed] = [app.get(QueryService), app.get(EmbedService)];
  await app.rows(`INSERT INTO "Hubs" ("parentId") VALUES (null), (null), (4), (null)`);
  await app.rows(
    `INSERT INTO "Docs" (title, "tenantId", "hubId", "coverOfId") VALUES ('d1', 1, 3, 1), ('d2', 2, 3, 2)`,
  );
  await app.rows(`UPDATE "Hubs" SET "pinnedId" = id WHERE id < 3`);
  await app.rows(`INSERT INTO "Links" ("hubId", "docId") VALUES (3, 1), (3, 2)`);
});

const ids = (rows) => rows.flatMap((row) => row?.id ?? []);
const storedDoc = async (id) => (await app.rows('SELECT * FROM "Docs" WHERE id = $1', [id]))[0];
const everything = async () => [
  await app.rows('SELECT xmin::text, * FROM "Hubs" ORDER BY id'),
  await app.rows('SELECT xmin::text, * FROM "Docs" ORDER BY id'),
  await app.rows('SELECT xmin::text, * FROM "Links" ORDER BY "hubId", "docId"'),
];

/** The response of a write that must fail and leave no trace. */
async function refusal(write) {
  const before = await everything();
  const error = await failure(write());
  expect(await everything()).toEqual(before);
  return error.getResponse();
}

const including = (name) => async (options) =>
  (await query.find(Hub, { include: [name] }, options)).flatMap((hub) => ids([hub[name]].flat()));
const probing = (isFound) => async (options) => {
  const found = await Promise.all([1, 2].map((id) => isFound(id, options)));
  return [1, 2].filter((_, index) => found[index]);
};
const filtering = (filterFor) =>
  probing((id, options) => query.count(Hub, { filter: filterFor({ id }) }, options));

/** Each gives the docs that it can tell exist. */
const rootReads = {
  find: async (options) => ids(await query.find(Doc, { filter: { or: [{ id: 1 }, { id: 2 }] } }, options)),
  findOne: probing((id, options) => query.findOne(Doc, id, {}, options)),
  count: probing((id, options) => query.count(Doc, { filter: { id } }, options)),
  paginate: async (options) => ids((await query.paginate(Doc, {}, options)).nodes),
  instances: async (options) => ids(await query.find(Doc, {}, { ...options, plain: false })),
};
const relatedReads = {
  ...Object.fromEntries(
    ['docs', 'cover', 'pinned', 'linked', 'joined'].map((name) => [`include ${name}`, including(name)]),
  ),
  'a nested include': async (options) =>
    ids((await query.findOne(Hub, EMPTY, { include: ['children.docs'] }, options)).children[0].docs),
  'a limited include': async (options) =>
    ids((await query.findOne(Hub, SHARED, { include: { docs: { limit: 1 } } }, options)).docs),
  ...Object.fromEntries(
    ['cover', 'pinned'].map((name) => [`a filter on ${name}`, filtering((doc) => ({ [name]: doc }))]),
  ),
  ...Object.fromEntries(
    ['docs', 'linked', 'joined'].map((name) => [
      `some ${name}`,
      filtering((doc) => ({ [name]: { some: doc } })),
    ]),
  ),
  none: filtering((doc) => ({ not: { docs: { none: doc } } })),
  every: filtering((doc) => ({ not: { docs: { every: { not: doc } } } })),
  'a count filter': filtering((doc) => ({ docs: { count: { gt: 0, filter: doc } } })),
  'a null test': probing((id, options) =>
    query.findOne(Hub, id, { filter: { pinned: { null: false } } }, options),
  ),
  'a sort and its cursor': async (options) => {
    const { edges } = await query.paginate(Hub, { sort: ['pinned.title'] }, options);
    return [1, 2].filter((id) =>
      edges.some(({ cursor }) => Buffer.from(cursor, 'base64url').includes(`"d${id}"`)),
    );
  },
  "a write's response": async (options) =>
    ids((await embed.update(Hub, { id: SHARED, name: 'new' }, undefined, options)).docs),
};

const hubWrite = (values, include, options) => embed.update(Hub, values, include, options);

/** Each takes the key of the doc to touch. */
const writes = {
  create: {
    insert: (_, options) => embed.insert(Doc, { title: 'new' }, undefined, options),
    insertMany: (_, options) => embed.insertMany(Doc, [{ title: 'new' }], undefined, options),
    upsert: (_, options) => embed.upsert(Doc, { title: 'new' }, undefined, options),
    save: (_, options) => embed.save(Doc.build({ title: 'new' }), undefined, options),
    'has-many': (_, options) => embed.insert(Hub, { docs: [{ title: 'new' }] }, undefined, options),
    'has-one': (_, options) => hubWrite({ id: EMPTY, cover: { title: 'new' } }, ['cover'], options),
    'belongs-to': (_, options) => hubWrite({ id: EMPTY, pinned: { title: 'new' } }, ['pinned'], options),
    'two levels': (_, options) =>
      embed.insert(Hub, { children: [{ docs: [{ title: 'new' }] }] }, ['children.docs'], options),
  },
  update: {
    update: (id, options) => embed.update(Doc, { id, title: 'new' }, undefined, options),
    upsert: (id, options) => embed.upsert(Doc, { id, title: 'new' }, undefined, options),
    upsertMany: (id, options) => embed.upsertMany(Doc, [{ id, title: 'new' }], undefined, options),
    save: (id, options) =>
      embed.save(
        Doc.build({ id }, { isNewRecord: false, raw: true }).set({ title: 'new' }),
        undefined,
        options,
      ),
    'has-many': (id, options) => hubWrite({ id: SHARED, docs: [{ id, title: 'new' }] }, undefined, options),
    'has-one': (id, options) =>
      hubWrite({ id: Math.min(id, EMPTY), cover: { id, title: 'new' } }, ['cover'], options),
    'belongs-to': (id, options) => hubWrite({ id: EMPTY, pinned: { id, title: 'new' } }, ['pinned'], options),
    'two levels': (id, options) =>
      hubWrite(
        { id: EMPTY, children: [{ id: SHARED, docs: [{ id, title: 'new' }] }] },
        ['children.docs'],
        options,
      ),
  },
  delete: {
    remove: (id, options) => embed.remove(Doc, id, undefined, options),
    'has-many': (_, options) => hubWrite({ id: SHARED, docs: [] }, undefined, options),
    'has-one': (id, options) => hubWrite({ id, cover: null }, ['cover'], options),
    'its owner': (id, options) => embed.remove(Hub, id, ['cover'], options),
    'two levels': (_, options) =>
      hubWrite({ id: EMPTY, children: [{ id: SHARED, docs: [] }] }, ['children.docs'], options),
  },
};
const references = {
  'a bare foreign key': (id, options) => hubWrite({ id: EMPTY, pinnedId: id }, undefined, options),
  'a foreign key on insert': (id, options) => embed.insert(Hub, { pinnedId: id }, undefined, options),
  'a belongs-to key': (id, options) => hubWrite({ id: EMPTY, pinned: id }, undefined, options),
  'a belongs-to object': (id, options) => hubWrite({ id: EMPTY, pinned: { id } }, undefined, options),
  'a link': (id, options) => hubWrite({ id: EMPTY, linked: [id] }, ['linked'], options),
  'a join row': (id, options) => embed.insert(Link, { hubId: EMPTY, docId: id }, undefined, options),
};

describe.each([
  [1, 2],
  [2, 1],
])('tenant %i', (own, other) => {
  const as = (more = {}) => ({ context: { tenantId: own, ...more } });

  describe('read', () => {
    test.each(Object.entries(rootReads))(
      'by %s gives its own doc, and 403 when forbidden',
      async (_, read) => {
        expect(await read(as())).toEqual([own]);
        expect((await failure(read(as({ forbid: 'read' })))).status).toBe(403);
      },
    );

    test.each(Object.entries(relatedReads))(
      'by %s gives its own doc, and none when forbidden',
      async (_, read) => {
        expect(await read(as())).toEqual([own]);
        expect(await read(as({ forbid: 'read' }))).toEqual([]);
      },
    );

    test("counts and pageInfo do not tell of the other's doc", async () => {
      const hub = await query.findOne(
        Hub,
        SHARED,
        { fields: ['id'], counts: ['docs', 'linked', 'joined'] },
        as(),
      );
      expect(hub).toEqual({ id: SHARED, docsCount: 1, linkedCount: 1, joinedCount: 1 });
      const { pageInfo } = await query.paginate(Doc, { first: 1, after: { id: own - 1 } }, as());
      expect(pageInfo).toMatchObject({ hasNextPage: false, hasPreviousPage: false });
    });
  });

  describe.each(Object.entries(writes))('%s', (action, ways) => {
    test.each(Object.entries(ways))(
      'by %s touches its own doc only, and only within the scope',
      async (_, write) => {
        expect((await refusal(() => write(own, as({ forbid: action })))).status).toBe(403);
        expect((await refusal(() => write(own, as({ narrow: action })))).status).toBe(403);

        const untouched = await storedDoc(other);
        await write(own, as());
        expect(await storedDoc(other)).toEqual(untouched);
        if (action === 'delete') expect(await storedDoc(own)).toBeUndefined();
        else
          expect(await app.rows(`SELECT "tenantId" FROM "Docs" WHERE title = 'new'`)).toEqual([
            { tenantId: own },
          ]);
      },
    );
  });

  test.each(Object.entries({ ...writes.update, remove: writes.delete.remove, ...references }))(
    "%s answers for the other's doc as for a missing one",
    async (_, write) => {
      const missing = await refusal(() => write(MISSING, as()));
      expect([404, 409]).toContain(missing.status);
      expect(await refusal(() => write(other, as()))).toEqual(missing);
    },
  );

  test.each(Object.entries(references))('%s needs only the right to read its own doc', async (_, write) => {
    await write(own, as({ forbid: 'update' }));
    const pointing = await app.rows(
      'SELECT id FROM "Hubs" WHERE id > 3 AND "pinnedId" = $1 UNION SELECT "hubId" FROM "Links" WHERE "hubId" > 3 AND "docId" = $1',
      [own],
    );
    expect(pointing).toHaveLength(1);
  });

  test("saving the one doc it sees leaves the other's untouched", async () => {
    const before = await everything();
    const saved = await hubWrite(
      { id: SHARED, docs: [{ id: own }], linked: [own] },
      ['docs', 'linked'],
      as(),
    );
    expect([ids(saved.docs), ids(saved.linked)]).toEqual([[own], [own]]);
    expect(await everything()).toEqual(before);
  });

  test("emptying the links keeps the other's", async () => {
    await hubWrite({ id: SHARED, linked: [] }, ['linked'], as());
    expect(await app.rows('SELECT "docId" FROM "Links"')).toEqual([{ docId: other }]);
  });

  test("writing back the nulls that stand for the other's doc changes nothing", async () => {
    const [before, include] = [await everything(), ['cover', 'pinned']];
    const hub = await query.findOne(Hub, other, { include }, as());
    expect(hub).toMatchObject({ cover: null, pinned: null });
    await hubWrite(hub, include, as());
    expect(await everything()).toEqual(before);
  });

  test("removing an owner does not take the other's doc with it", async () => {
    expect((await refusal(() => embed.remove(Hub, SHARED, undefined, as()))).status).toBe(403);
  });

  test('an update that moves a doc out of the scope is rolled back', async () => {
    await app.rows(`UPDATE "Docs" SET title = 'none'`);
    expect((await refusal(() => writes.update['has-many'](own, as({ narrow: 'update' })))).status).toBe(403);
  });

  test('plan tells no more than the write would', async () => {
    const plan = (id) => refusal(() => embed.plan(Doc, { id, title: 'new' }, undefined, as()));
    expect(await plan(other)).toEqual(await plan(MISSING));
  });
});

test('an undefined tenant writes nothing', async () => {
  for (const write of [
    writes.create.insert,
    writes.update['has-many'],
    writes.delete.remove,
    references['a link'],
  ]) {
    expect((await refusal(() => write(1, { context: {} }))).code).toBe('invalid_declaration');
  }
});
