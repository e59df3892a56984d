import { BelongsTo, Column, DataType, DefaultScope, Model, Scopes, Table } from 'sequelize-typescript';
import { concealRelated, isConcealed } from '../../libs/resources/src/sequelize/concealed-relations.js';
import { attachRelated } from '../../libs/resources/src/sequelize/loaded-relations.js';
import { mergedScope, scopeIncludes } from '../../libs/resources/src/sequelize/scopes.js';
import { useApp } from '../support/app.js';

@DefaultScope(() => ({ where: { open: true } }))
@Table
class Shelf extends Model {
  @Column(DataType.BOOLEAN) declare open;
}

@Scopes(() => ({ first: { limit: 1 }, titled: (title) => ({ where: { title } }) }))
@Table
class Book extends Model {
  @Column(DataType.STRING) declare title;
  @BelongsTo(() => Shelf, 'shelfId') declare shelf;
}

useApp({ entities: [Book] });

test('mergedScope joins named scopes', () => {
  expect(mergedScope(Book, ['first', { method: ['titled', 'a'] }])).toEqual({
    limit: 1,
    where: { title: 'a' },
  });
});

test('scopeIncludes reads each way to name an association', () => {
  const whereOf = (include) => scopeIncludes(Book, { include }).get('shelf').where;
  for (const include of ['shelf', [{ model: Shelf, as: 'shelf' }], { all: true }])
    expect(whereOf(include)).toEqual({ open: true });
  expect(whereOf({ model: Shelf.unscoped(), as: 'shelf' })).toBeUndefined();
});

function concealed() {
  const book = Book.build({ title: 'a' });
  attachRelated(book, 'shelf', Shelf.build({ open: true }));
  concealRelated(book, 'shelf');
  return book;
}

test('concealRelated keeps a relation readable, and out of JSON', () => {
  const book = concealed();
  expect([book.shelf.open, book.get('shelf').open, 'shelf' in book.toJSON()]).toEqual([true, true, false]);
});

test('isConcealed ends with an assignment', () => {
  const book = concealed();
  expect(isConcealed(book, 'shelf')).toBe(true);
  book.shelf = null;
  expect(isConcealed(book, 'shelf')).toBe(false);
});
