import { Field, Resource, Searchable, SearchService } from 'nestjs-sequelize-resources';
import {
  BeforeFind,
  BelongsTo,
  BelongsToMany,
  Column,
  DataType,
  ForeignKey,
  HasMany,
  Model,
  Table,
} from 'sequelize-typescript';
import { failure, useApp } from '../support/app.js';

const byTenant = Resource({ policy: { scope: ({ tenant }) => tenant !== undefined && { tenant } } });

@byTenant
@Table
class Author extends Model {
  @Column(DataType.INTEGER) declare tenant;
  @Column(DataType.STRING) declare name;
  @Field({ hidden: true }) @Column(DataType.STRING) declare alias;
}

@Table({ paranoid: true, defaultScope: { where: { approved: true } } })
class Comment extends Model {
  @Column(DataType.STRING) declare text;
  @Column({ type: DataType.STRING, defaultValue: 'post' }) declare about;
  @Column({ type: DataType.BOOLEAN, defaultValue: true }) declare approved;
  @BelongsTo(() => Author, 'authorId') declare author;
}

@Table
class Tag extends Model {
  @Column(DataType.STRING) declare name;
  @Column({ type: DataType.BOOLEAN, defaultValue: true }) declare listed;

  @BeforeFind static onlyListed(options) {
    options.where = { ...options.where, listed: true };
  }
}

@byTenant
@Table
class Tagging extends Model {
  @ForeignKey(() => Post) @Column(DataType.INTEGER) declare postId;
  @ForeignKey(() => Tag) @Column(DataType.INTEGER) declare tagId;
  @Column(DataType.INTEGER) declare tenant;
}

@Searchable({
  fields: {
    title: 'A',
    notes: 'A',
    card: 'B',
    'comments.text': 'C',
    'comments.author.name': 'D',
    'comments.author.alias': 'D',
    'reviewer.name': 'D',
    'tags.name': 'D',
  },
})
@byTenant
@Table({ paranoid: true })
class Post extends Model {
  @Column(DataType.INTEGER) declare tenant;
  @Column(DataType.STRING) declare title;
  @Field({ tags: ['admin'] }) @Column(DataType.STRING) declare notes;
  @Field({ format: (card) => card.slice(0, 4) }) @Column(DataType.STRING) declare card;
  @HasMany(() => Comment, { foreignKey: 'postId', scope: { about: 'post' } }) declare comments;
  @Field({ tags: ['admin'] }) @BelongsTo(() => Author, 'reviewerId') declare reviewer;
  @BelongsToMany(() => Tag, () => Tagging) declare tags;
}

const app = useApp({ entities: [Post], keepRows: true });
const [member, admin] = [{ tenant: 1 }, { tenant: 1, tags: ['admin'] }];
const search = (text, context, options?) =>
  app.get(SearchService).search(Post, text, {}, { context, ...options });
const ids = async (...args) => (await search(...args)).map(({ id }) => id);

beforeAll(async () => {
  await Author.bulkCreate([
    { tenant: 1, name: 'insider', alias: 'shadow' },
    { tenant: 2, name: 'outsider' },
    { tenant: 1, name: 'critic' },
  ]);
  await Post.bulkCreate([
    { tenant: 1, title: 'annual report' },
    { tenant: 1, title: 'weekly report', notes: 'secret report', card: 'visa 4111', reviewerId: 3 },
    { tenant: 2, title: 'foreign report' },
    { tenant: 1, title: 'deleted report', deletedAt: new Date() },
  ]);
  await Comment.bulkCreate(
    [
      { text: 'praise', authorId: 1 },
      { text: 'question', authorId: 2 },
      { text: 'spam praise', approved: false },
      { text: 'withdrawn', deletedAt: new Date() },
      { text: 'elsewhere', about: 'photo' },
    ].map((comment) => ({ ...comment, postId: 2 })),
  );
  await Tag.bulkCreate([{ name: 'public' }, { name: 'private' }, { name: 'unlisted', listed: false }]);
  await Tagging.bulkCreate([1, 2, 1].map((tenant, index) => ({ postId: 2, tagId: index + 1, tenant })));
  await app.get(SearchService).refresh(Post);
});

test('the policy and soft deletes of the searched entity hold', async () => {
  expect(await ids('report', member)).toEqual([1, 2]);
  expect(await ids('report', { tenant: 2 })).toEqual([3]);
  expect(await failure(search('report', {}))).toMatchObject({ code: 'forbidden' });
});

test.each([
  'praise',
  'question',
  'insider',
  'public',
  '"weekly report" praise',
  '-annual',
  'the -annual or nothing',
])('%s finds the post for a member', async (text) => expect(await ids(text, member)).toEqual([2]));

describe.each([
  ['a tagged field', 'secret', { admin: [2], server: [2] }],
  ['a tagged relation', 'critic', { admin: [2], server: [2] }],
  ['a hidden related field', 'shadow', { admin: [], server: [2] }],
  ['a row outside a nested policy', 'outsider', { admin: [], server: [2] }],
  ['a link outside its policy', 'private', { admin: [], server: [2] }],
  ['a row outside the default scope', 'spam', { admin: [], server: [] }],
  ['a row outside the association scope', 'elsewhere', { admin: [], server: [] }],
  ['a row that a find hook leaves out', 'unlisted', { admin: [], server: [] }],
  ['a soft-deleted row', 'withdrawn', { admin: [], server: [] }],
])('%s', (_, word, expected) => {
  test('matches only for those who can read it', async () => {
    expect({ admin: await ids(word, admin), server: await ids(word, undefined) }).toEqual(expected);
  });

  test('decides no match and no highlight for a member', async () => {
    expect(await ids(word, member)).toEqual([]);
    expect(await ids(word.slice(0, -1), member, { prefix: true })).toEqual([]);
    expect(await ids(`report -${word}`, member)).toEqual([1, 2]);
    expect(await search(`weekly or ${word}`, member, { highlight: true })).toMatchObject([
      { highlight: '<mark>weekly</mark> report' },
    ]);
  });
});

test('a misspelt option does not make a search a trusted one', async () => {
  await expect(search('secret', undefined, { contxt: member })).rejects.toThrow(/Did you mean "context"/);
});

test('unreadable text does not move a row up', async () => {
  expect(await ids('report', admin)).toEqual([2, 1]);
  expect(await ids('report or secret or outsider', member)).toEqual([1, 2]);
});

test('a highlight holds the readable rows of a relation only, and no text behind a format', async () => {
  expect(await search('praise', member, { highlight: true })).toMatchObject([
    { highlight: '<mark>praise</mark> question' },
  ]);
  expect(await search('visa', member, { highlight: true })).toMatchObject([{ id: 2, highlight: null }]);
});

test('a related row stops matching the moment it is hidden, with no refresh', async () => {
  await Comment.destroy({ where: { text: 'question' } });
  await Author.update({ tenant: 2 }, { where: { name: 'insider' } });
  expect(await ids('question or insider', member)).toEqual([]);
});
