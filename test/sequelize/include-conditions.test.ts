import { literal, Op } from 'sequelize';
import { Column, DataType, Model, Table } from 'sequelize-typescript';
import { narrowsBeyond } from '../../libs/resources/src/sequelize/include-conditions.js';
import { useApp } from '../support/app.js';

@Table({ timestamps: false, underscored: true })
class Page extends Model {
  @Column(DataType.BOOLEAN) declare isDraft;
  @Column(DataType.INTEGER) declare words;
}

useApp({ entities: [Page] });

test('narrowsBeyond sees through nesting and column names', () => {
  const standing = [{ isDraft: false }, undefined, { words: { [Op.gt]: 0 } }];
  const narrows = (where) => narrowsBeyond(Page, where, standing);
  expect(narrows({ [Op.and]: [{ is_draft: false }, { [Op.and]: [{ words: { [Op.gt]: 0 } }, {}] }] })).toBe(
    false,
  );
  expect(narrows({ isDraft: false, words: { [Op.gt]: 1 } })).toBe(true);
  expect(narrows(literal('words < 5'))).toBe(true);
});
