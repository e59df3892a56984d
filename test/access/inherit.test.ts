import { Injectable } from '@nestjs/common';
import { Embedded, Field, QueryService, Resource } from 'nestjs-sequelize-resources';
import { BelongsTo, Column, DataType, HasMany, Model, Table } from 'sequelize-typescript';
import { failure, useEmbed } from '../embed/support.js';
import { startApp } from '../support/app.js';

const asked = [];

@Resource({
  policy: {
    scope: ({ tenantId, scopes }, action) => (asked.push(action), scopes?.[action] ?? { tenantId }),
    assign: ({ tenantId, user }, action) =>
      action === 'create' ? { tenantId, author: user } : { editor: user },
  },
})
@Table({ tableName: 'boards', paranoid: true })
class Board extends Model {
  @Field({ hidden: true }) @Column(DataType.INTEGER) declare tenantId;
  @Column(DataType.TEXT) declare name;
  @Field({ readOnly: true }) @Column(DataType.TEXT) declare author;
  @Field({ readOnly: true }) @Column(DataType.TEXT) declare editor;
  @Embedded() @HasMany(() => Card, 'boardId') declare cards;
}

@Resource({ policy: { inherit: 'board' } })
@Table({ tableName: 'cards', paranoid: true })
class Card extends Model {
  @Column(DataType.TEXT) declare text;
  @BelongsTo(() => Board, 'boardId') declare board;
  @Embedded() @HasMany(() => Remark, 'cardId') declare remarks;
}

@Injectable()
class RemarkPolicy {
  inherit = 'card';
  scope() {
    return { text: { ne: 'private' } };
  }
}

@Resource({ policy: RemarkPolicy })
@Table({ tableName: 'remarks', paranoid: true })
class Remark extends Model {
  @Column(DataType.TEXT) declare text;
  @BelongsTo(() => Card, 'cardId') declare card;
}

const t = useEmbed([Board], { providers: [RemarkPolicy] });
const as = (scopes?, user = 'ann') => ({ context: { tenantId: 1, user, scopes } });
const ids = async (model, options) =>
  (await t.get(QueryService).find(model, {}, options)).map(({ id }) => id);
const code = (promise) =>
  promise.then(
    () => 'ok',
    ({ code }) => code,
  );

// Boards 1 and 3 are the caller's. Each board has the card and the remark of its number.
beforeEach(async () => {
  const board = (tenantId) => ({ tenantId, cards: [{ text: 'c', remarks: [{ text: 'r' }] }] });
  await t.embed.insertMany(Board, [1, 2, 1].map(board));
  await Card.create({ text: 'on no board' });
  await Remark.create({ text: 'private', cardId: 3 });
});

describe.each([
  ['a child', Card, 'boardId', 'cards'],
  ['a grandchild', Remark, 'cardId', 'remarks'],
])('%s', (_, model, key, table) => {
  const act = {
    create: (id, options) => t.embed.insert(model, { text: 'new', [key]: id }, undefined, options),
    update: (id, options) => t.embed.update(model, { id, text: 'edited' }, undefined, options),
    delete: (id, options) => t.embed.remove(model, id, undefined, options),
  };
  const stored = () => t.table(table, 'id', key, 'text', 'deletedAt');

  it("is read where its parent is, and the parent's policy is asked once", async () => {
    asked.length = 0;
    expect([await ids(model, as()), asked]).toEqual([[1, 3], ['read']]);
    expect(await ids(model, as({ read: true }))).toEqual(model === Card ? [1, 2, 3, 4] : [1, 2, 3]);
    expect(await code(ids(model, as({ read: false })))).toBe('forbidden');
  });

  it.each(Object.keys(act))('takes the right to %s its parent', async (action) => {
    const before = await stored();
    expect([
      await code(act[action](2, as())),
      await code(act[action](1, as({ [action]: false }))),
      await code(act[action](1, as({ [action]: { id: 3 } }))),
    ]).toEqual([action === 'create' ? 'foreign_key_violation' : 'not_found', 'forbidden', 'forbidden']);
    expect(await stored()).toEqual(before);
    await act[action](1, as({ [action]: { id: 1 } }));
    expect(await stored()).not.toEqual(before);
  });

  it("is not created without a parent, nor under another's because anyone may create a parent", async () => {
    const open = as({ read: true, create: true });
    expect([await code(act.create(null, as())), await code(act.create(2, open))]).toEqual([
      'forbidden',
      'forbidden',
    ]);
    expect(await code(act.create(1, open))).toBe('ok');
  });

  it('moves only between parents that the caller may update', async () => {
    const move = (to, scopes?) => code(t.embed.update(model, { id: 1, [key]: to }, undefined, as(scopes)));
    const before = await stored();
    expect([
      await move(2),
      await move(2, { read: true }),
      await move(null),
      await move(3, { update: { id: 1 } }),
      await move(3, { update: { id: 3 } }),
    ]).toEqual(['foreign_key_violation', 'forbidden', 'forbidden', 'forbidden', 'forbidden']);
    expect(await stored()).toEqual(before);
    expect([await move(3), (await stored())[0][1]]).toEqual(['ok', 3]);
  });
});

it('holds for rows that are created with their parent', async () => {
  await t.embed.insert(Board, { cards: [{ remarks: [{ text: 'new' }] }] }, undefined, as());
  expect(await ids(Remark, as())).toEqual([1, 3, 5]);
});

it('deletes and restores the children with a soft-deleted parent', async () => {
  await t.embed.remove(Board, 1, undefined, as());
  expect([await ids(Card, as()), await ids(Remark, as())]).toEqual([[3], [3]]);
  expect(await code(t.embed.restore(Card, 1, undefined, as()))).toBe('not_found');
  await t.embed.restore(Board, 1, undefined, as());
  expect([await ids(Card, as()), await ids(Remark, as())]).toEqual([
    [1, 3],
    [1, 3],
  ]);
});

it('assign is told whether a row is created or updated', async () => {
  const { id } = await t.embed.insert(Board, {}, undefined, as());
  await t.embed.update(Board, { id, name: 'edited' }, undefined, as(undefined, 'admin'));
  expect((await t.table('boards', 'id', 'author', 'editor')).at(-1)).toEqual([id, 'ann', 'admin']);
});

describe('at boot', () => {
  it.each([
    [
      'an unknown relation',
      { inherit: 'parnt' },
      undefined,
      /must name the relation to its parent.*"parent"/,
    ],
    ['a list', { inherit: 'parents' }, undefined, /must name the relation to its parent/],
    ['a parent without a scope', { inherit: 'parent' }, undefined, /which has no `scope`/],
    ['itself', { inherit: 'twin' }, undefined, /in a circle: Leaf, Leaf/],
    [
      'a circle',
      { inherit: 'parent' },
      { inherit: 'leaf' },
      /in a circle: (Leaf, Stem, Leaf|Stem, Leaf, Stem)/,
    ],
  ])('inheriting from %s is refused', async (_, policy, parentPolicy, message) => {
    @Resource(parentPolicy && { policy: parentPolicy })
    @Table
    class Stem extends Model {
      @BelongsTo(() => Leaf, { foreignKey: 'leafId', constraints: false }) declare leaf;
    }
    @Resource({ policy })
    @Table
    class Leaf extends Model {
      @BelongsTo(() => Stem, 'stemId') declare parent;
      @BelongsTo(() => Leaf, 'twinId') declare twin;
      @HasMany(() => Stem, { foreignKey: 'leafId', constraints: false }) declare parents;
    }
    expect((await failure(startApp({ entities: [Leaf] }))).message).toMatch(message);
  });
});
