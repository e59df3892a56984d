import { Embedded, Resource } from 'nestjs-sequelize-resources';
import { BelongsToMany, Column, DataType, ForeignKey, HasMany, Model, Table } from 'sequelize-typescript';
import { Access } from '../../libs/resources/src/access/access.js';
import { Catalog } from '../../libs/resources/src/catalog/catalog.js';
import { Writer } from '../../libs/resources/src/embed/writer.js';
import { failure, useEmbed } from './support.js';

const table = (tableName) => Table({ tableName, timestamps: false });

@Resource({ policy: { scope: (_, action) => action === 'read' && { open: true } } })
@Table({ tableName: 'rooms', timestamps: false, version: true })
class Room extends Model {
  @Column(DataType.BOOLEAN) declare open;
  @HasMany(() => Message) declare messages;
  @Embedded() @HasMany(() => Message) declare pinned;
  @HasMany(() => Rule) declare rules;
  @BelongsToMany(() => Guest, () => Visit) declare guests;
}

@Resource({ policy: { scope: () => ({ author: 'me' }) } })
@table('messages')
class Message extends Model {
  @ForeignKey(() => Room) @Column(DataType.INTEGER) declare roomId;
  @Column(DataType.TEXT) declare author;
  @HasMany(() => Reply) declare replies;
}

@Resource({ policy: { scope: () => true } })
@table('replies')
class Reply extends Model {
  @ForeignKey(() => Message) @Column(DataType.INTEGER) declare messageId;
}

@table('rules')
class Rule extends Model {
  @ForeignKey(() => Room) @Column(DataType.INTEGER) declare roomId;
}

@table('guests')
class Guest extends Model {}

@Resource({ policy: { scope: () => ({ guestId: 1 }) } })
@table('visits')
class Visit extends Model {
  @ForeignKey(() => Room) @Column(DataType.INTEGER) declare roomId;
  @ForeignKey(() => Guest) @Column(DataType.INTEGER) declare guestId;
}

const t = useEmbed([Room]);
beforeEach(() => Room.bulkCreate([{ open: true }, { open: false }]));

/** What an association route does for a caller who may read room 1 and update no room. */
function edit(roomId, names, change) {
  const entity = t.get(Catalog).entity(Room);
  const first = entity.relations.get(names[0]);
  const route = names[1]
    ? { path: [{ relation: first, key: { id: 1 } }], relation: first.target.relations.get(names[1]) }
    : { path: [], relation: first };
  const call = {
    entity,
    caller: t.get(Access).caller({}),
    key: { id: roomId },
    tree: new Map(),
    document: new Map(),
    edit: change,
  };
  return t.sequelize.transaction((transaction) =>
    t.get(Writer).writeRelation({ ...call, ...route, transaction }),
  );
}
const create = (document) => ({ kind: 'create', documents: [document] });
const refusal = async (...args) => (await failure(edit(...args))).message;

it("lets a child's own policy decide beneath readable rows", async () => {
  await edit(1, ['messages'], create({ author: 'me' }));
  await edit(1, ['messages', 'replies'], create({}));
  expect(await refusal(1, ['messages'], create({ author: 'other' }))).toMatch(/create this Message/);
  expect(await refusal(2, ['messages'], create({ author: 'me' }))).toMatch(/no such Room/);
  expect([await t.table('messages', 'roomId', 'author'), await Reply.count()]).toEqual([[[1, 'me']], 1]);
});

it("lets a join entity's own policy decide", async () => {
  await Guest.bulkCreate([{}, {}]);
  await edit(1, ['guests'], { kind: 'link', key: { id: 1 } });
  expect(await refusal(1, ['guests'], { kind: 'link', key: { id: 2 } })).toMatch(/create this Visit/);
  expect(await t.table('visits', 'roomId', 'guestId')).toEqual([[1, 1]]);
});

it('leaves the version of a parent that the caller may only read', async () => {
  await edit(1, ['messages'], create({ author: 'me' }));
  expect(await t.table('rooms', 'version')).toEqual([[0], [0]]);
});

it('needs the right to update the parent of an embedded list, or of rows without a policy', async () => {
  expect(await refusal(1, ['pinned'], create({ author: 'me' }))).toMatch(/update this Room/);
  expect(await refusal(1, ['rules'], create({}))).toMatch(/update this Room/);
  expect([await Message.count(), await Rule.count()]).toEqual([0, 0]);
});
