// An application as it was written for the first release. The fixtures were made from it, so it must not change.
import { QueryService, Searchable, SearchService, View } from 'nestjs-sequelize-resources';
import { col, fn } from 'sequelize';
import { BelongsTo, Column, DataType, ForeignKey, HasMany, Index, Model, Table } from 'sequelize-typescript';

@Searchable({ fields: { name: 'A', 'books.title': 'C' }, language: 'simple', prefix: true })
@Table({ tableName: 'authors', timestamps: false })
export class Author extends Model {
  @Column(DataType.STRING) declare name;
  @HasMany(() => Book, { onDelete: 'CASCADE' }) declare books;
}

@Searchable({ fields: { title: 'A', summary: 'B', 'author.name': 'D' } })
@Table({ tableName: 'books', timestamps: false })
export class Book extends Model {
  @Column(DataType.STRING) declare title;
  @Column(DataType.TEXT) declare summary;
  @Column(DataType.DECIMAL(8, 2)) declare price;
  @Column(DataType.DATE) declare printedAt;
  @Index @ForeignKey(() => Author) @Column(DataType.INTEGER) declare authorId;
  @BelongsTo(() => Author, { onDelete: 'CASCADE' }) declare author;
}

@View({ sql: 'SELECT id, title FROM books WHERE price < 10' })
@Table({ tableName: 'cheap_books', timestamps: false })
export class CheapBook extends Model {
  @Column(DataType.STRING) declare title;
}

@View({
  materialized: true,
  query: () => ({
    model: Author,
    attributes: [[fn('count', col('books.id')), 'size']],
    include: [Book],
    group: ['Author.id'],
  }),
})
@Table({ tableName: 'shelves', timestamps: false })
export class Shelf extends Model {
  @Index @Column(DataType.INTEGER) declare size;
}

export const entities = [Author, Book, CheapBook, Shelf];

export const authors = [{ name: 'Hélène Harbor' }, { name: 'Nora Stone' }, { name: 'Otto Vale' }];

export const books = [
  ['Harbor lights', 'Sailing home by night', '8.50', '2001-02-03T04:05:06.789Z', 2],
  ['The long road', 'A walk to the harbor', '12.00', null, 2],
  ['Café stories', 'Quiet mornings', '8.50', '1999-12-31T23:59:59.000Z', 1],
  ['Winter gardens', 'Sailing is for summer', null, '2010-06-01T00:00:00.000Z', 2],
  ['Unsigned', null, '30.25', '2010-06-01T00:00:00.000Z', null],
].map(([title, summary, price, printedAt, authorId]) => ({ title, summary, price, printedAt, authorId }));

/** Between them, their cursors hold text, a decimal, a timestamp, a null and a related row's value. */
export const sorts = [['id'], ['title'], ['-price', 'printedAt'], ['author.name', '-printedAt']];

export async function readViews(app) {
  const query = app.get(QueryService);
  return { cheapBooks: await query.find(CheapBook), shelves: await query.find(Shelf) };
}

export async function runSearches(app) {
  const found = async (entity, texts) => {
    const ids = {};
    for (const text of texts)
      ids[text] = (await app.get(SearchService).search(entity, text)).map(({ id }) => id);
    return ids;
  };
  return {
    books: await found(Book, ['harbor', 'sail -winter', '"quiet mornings"', 'cafe', 'helene', 'volcano']),
    authors: await found(Author, ['harb', 'nora gard', 'otto']),
  };
}
