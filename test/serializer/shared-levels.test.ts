import { Field, Resource, SerializerService } from 'nestjs-sequelize-resources';
import { BelongsTo, Column, DataType, Model, Table } from 'sequelize-typescript';
import { useApp } from '../support/app.js';

@Table({ timestamps: false })
class Author extends Model {
  @Column(DataType.TEXT) declare name;
  @Field({ tags: ['admin'] }) @Column(DataType.TEXT) declare email;
}

// No rule of it names a tag, so all callers have one view of it.
@Resource({ schemas: { default: { computed: { reader: (_, { userId }) => userId } } } })
@Table({ timestamps: false })
class Post extends Model {
  @BelongsTo(() => Author, 'authorId') declare author;
}

const app = useApp({ entities: [Post, Author] });

test('callers who share a view of a row each get their own context, and their own view of its relations', () => {
  const serializer = app.get(SerializerService);
  const post = { id: 1, author: { id: 2, name: 'Ada', email: 'ada@example.com' } };
  const shownTo = (context) => serializer.serialize(post, Post, { context });

  for (const userId of [1, 2]) {
    expect(shownTo({ userId, tags: ['admin'] })).toEqual({ ...post, reader: userId });
    expect(shownTo({ userId: -userId })).toEqual({ id: 1, author: { id: 2, name: 'Ada' }, reader: -userId });
  }
  serializer.defineSchema(Author, { fields: { name: 'byline' } });
  expect(shownTo({}).author).toEqual({ id: 2, byline: 'Ada' });
});
