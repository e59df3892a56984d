import { Field, QueryService, Resource, SerializerService } from 'nestjs-sequelize-resources';
import { BelongsTo, Column, DataType, ForeignKey, HasMany, Model, Table } from 'sequelize-typescript';
import { failure, useApp } from '../support/app.js';

@Resource({
  schemas: {
    admin: { fields: { name: 'login', email: '' } },
    regular: { fields: { name: 'shownAs' }, excludePK: true },
  },
})
@Table({ timestamps: false })
class User extends Model {
  @Column(DataType.STRING) declare name;
  @Field({ tags: ['admin'] }) @Column(DataType.STRING) declare email;
  @Field({ hidden: true }) @Column(DataType.STRING) declare token;
  @HasMany(() => Message) declare messages;
}

@Resource({
  schemas: {
    admin: { fields: '*', include: { sender: User }, includeAll: true },
    regular: {
      fields: { subject: 'title', body: '' },
      include: { from: { model: User, field: 'sender', association: 'single' } },
    },
  },
})
@Table({ timestamps: false })
class Message extends Model {
  @Column(DataType.STRING) declare subject;
  @Column(DataType.STRING) declare body;
  @Column(DataType.INTEGER) declare size;
  @Field({ tags: ['admin'] }) @Column(DataType.STRING) declare origin;
  @ForeignKey(() => User) @Column(DataType.INTEGER) declare senderId;
  @BelongsTo(() => User) declare sender;
}

const app = useApp({ entities: [Message], keepRows: true });
let query, serializer, message;
beforeAll(async () => {
  [query, serializer] = [app.get(QueryService), app.get(SerializerService)];
  await User.create({ name: 'first', email: 'first@example.com', token: 'secret' });
  await Message.create({ subject: 'Hello', size: 5, origin: 'web', senderId: 1 });
  message = await query.findOne(Message, 1, { include: ['sender'] });
});

let defined = 0;
/** A new tag that has this schema. */
function tagsWith(schema) {
  const tag = `tag${defined++}`;
  serializer.defineSchema(Message, schema, tag);
  return [tag];
}
const shown = (schema, value = message, options = {}) =>
  serializer.serialize(value, Message, { tags: tagsWith(schema), ...options });

describe('tags', () => {
  const forAdmin = {
    id: 1,
    subject: 'Hello',
    body: null,
    size: 5,
    origin: 'web',
    senderId: 1,
    sender: { id: 1, login: 'first', email: 'first@example.com' },
  };
  const forRegular = { id: 1, title: 'Hello', body: null, from: { shownAs: 'first' } };

  test.each([
    ['admin', forAdmin],
    ['regular', forRegular],
  ])('%s gets its own shape, however the row was read', async (tag, expected) => {
    const options = { tags: [tag], include: { all: true } };
    const asCaller = await query.findOne(Message, 1, { include: ['sender'] }, { context: { tags: [tag] } });
    for (const row of [message, asCaller, await Message.findByPk(1, { include: [User] })]) {
      expect(serializer.serialize(row, Message, options)).toStrictEqual(expected);
    }
  });

  test('the first tag that has a schema wins, then the default', () => {
    const keys = (tags) => Object.keys(serializer.serialize(message, Message, { tags }));
    expect(keys(['other', 'regular', 'admin'])).toEqual(['id', 'title', 'body']);
    expect(keys(['admin', 'regular'])).toEqual(Object.keys(forAdmin));
    expect(keys(['other'])).toEqual(['id', 'subject', 'body', 'size', 'senderId', 'sender']);

    serializer.defineSchema(Message, { fields: ['size'] });
    expect(keys(['other'])).toEqual(['id', 'size']);
    serializer.defineSchema(Message, {});
  });

  test("a query speaks a schema's names, and cannot use what it leaves out", async () => {
    const find = (asked) => query.find(Message, asked, { context: { tags: ['regular'] } });
    expect(
      await find({ filter: { title: 'Hello', from: { shownAs: 'first' } }, sort: ['from.shownAs'] }),
    ).toEqual([{ id: 1, subject: 'Hello', body: null }]);
    for (const asked of [{ fields: ['size'] }, { filter: { size: 5 } }, { sort: ['size'] }]) {
      expect((await failure(find(asked))).message).toMatch(/Unknown field "size"/);
    }
  });
});

describe('a schema', () => {
  test('lists fields in output order, after the key unless excludePK', () => {
    expect(Object.keys(shown({ fields: ['size', 'subject'] }))).toEqual(['id', 'size', 'subject']);
    expect(shown({ fields: ['size'], excludePK: true })).toEqual({ size: 5 });
  });

  test('emits its includes when asked, or with includeAll', () => {
    const schema = { fields: [], include: { author: User } };
    const withAuthor = { id: 1, author: { id: 1, name: 'first' } };
    expect(shown(schema)).toEqual({ id: 1 });
    expect(shown(schema, message, { include: { all: true } })).toEqual(withAuthor);
    expect(shown(schema, message, { include: ['author'] })).toEqual(withAuthor);
    expect(shown({ ...schema, includeAll: true })).toEqual(withAuthor);
    expect(shown({ ...schema, includeAll: true }, message, { include: [] })).toEqual({ id: 1 });
  });

  test('formats all fields, or one', () => {
    const formatter = (key, value, row) => `${key}=${value} of ${row.id}`;
    const propertyFormat = { size: (value, row) => value + row.id };
    expect(shown({ fields: { subject: 'title', size: '' }, formatter, propertyFormat })).toEqual({
      id: 'id=1 of 1',
      title: 'title=Hello of 1',
      size: 6,
    });
  });

  test.each([true, false])('computes keys from fields that it leaves out (plain: %s)', async (plain) => {
    const tags = tagsWith({
      fields: ['body'],
      computed: { summary: (row) => `${row.subject} (${row.size})` },
    });
    const read = (asked) => query.findOne(Message, 1, asked, { context: { tags }, plain });
    const row = await read({});
    expect(JSON.stringify(row)).toBe('{"id":1,"body":null}');
    expect(serializer.serialize(row, Message, { tags })).toEqual({ id: 1, body: null, summary: 'Hello (5)' });

    const fields = ['summary'];
    expect(serializer.serialize(await read({ fields }), Message, { tags, fields })).toEqual({
      summary: 'Hello (5)',
    });
  });

  test('never reveals what @Field withholds, at any depth', async () => {
    const peek = (row) => [row.origin, row.sender.token, row.sender.email, row.sender.name].join();
    const schema = {
      fields: { origin: 'leak', size: '' },
      computed: { peek },
      propertyFormat: { size: (_, row) => peek(row) },
    };
    for (const row of [message, await Message.findByPk(1, { include: [User] })]) {
      expect(shown(schema, row)).toEqual({ id: 1, size: ',,,first', peek: ',,,first' });
    }
  });

  test.each([
    [undefined, { id: 1 }],
    ['IGNORE', { id: 1 }],
    ['SET_NULL', { id: 1, size: null }],
    ['SET_UNDEFINED', { id: 1, size: undefined }],
  ])('with emptyPolicy %s, a field that was not loaded gives %p', (emptyPolicy, expected) => {
    expect(shown({ fields: ['size'], emptyPolicy }, { id: 1 })).toStrictEqual(expected);
  });

  test('replaces null by data type, or for all', () => {
    const row = { id: 1, body: null, size: null };
    expect(shown({ empty: { STRING: '' } }, row)).toEqual({ id: 1, body: '', size: null });
    expect(shown({ empty: { INTEGER: 0, all: '-' } }, row)).toEqual({ id: 1, body: '-', size: 0 });
    expect(shown({ empty: { INTEGER: null, all: '-' } }, row)).toEqual({ id: 1, body: '-', size: null });
  });

  test.each([
    [{ feilds: ['size'] }, /Did you mean "fields"/],
    [{ fields: ['subjct'] }, /Did you mean "subject"/],
    [{ propertyFormat: { subjct: String } }, /Did you mean "subject"/],
    [{ fields: { subject: 'body', body: '' } }, /to two fields/],
    [{ fields: { subject: 'a.b' } }, /without dots/],
    [{ include: { sender: { association: 'many' } } }, /association: 'single'/],
    [{ include: { from: { field: 'sendr' } } }, /Did you mean "sender"/],
    [{ dateFormat: 'nonsense' }, /not a date-fns pattern/],
  ])('%j is refused when it is defined', (schema, problem) => {
    expect(() => tagsWith(schema)).toThrow(problem);
  });

  test('is read once, not for each row or call', () => {
    let reads = 0;
    const computed = Object.defineProperty({}, 'one', { enumerable: true, get: () => (reads++, () => 1) });
    const tags = tagsWith({ fields: [], computed });
    for (const other of ['a', 'b']) {
      expect(serializer.serialize([message, message], Message, { tags: [other, ...tags] })).toEqual(
        Array(2).fill({ id: 1, one: 1 }),
      );
    }
    expect(reads).toBe(1);
  });
});
