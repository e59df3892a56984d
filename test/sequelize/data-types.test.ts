import { DataTypes } from 'sequelize';
import { Column, Model, Sequelize, Table } from 'sequelize-typescript';
import {
  customParser,
  customType,
  hasInferredType,
  parseRangeText,
} from '../../libs/resources/src/sequelize/data-types.js';
import { uniqueMessages } from '../../libs/resources/src/sequelize/unique-keys.js';

class Tagged extends DataTypes.ABSTRACT.prototype.constructor {
  key = 'TAGGED';
  _bindParam = (value, { bindParam, field }) => `tag(${bindParam(field.fieldName)}, ${bindParam(value)})`;
}

@Table({ timestamps: false })
class Item extends Model {
  @Column declare price: number;
  @Column(DataTypes.SMALLINT) declare rank: number;
  @Column({ type: DataTypes.STRING(20), field: 'the_code', unique: { name: 'one', msg: 'Taken' } })
  declare code: string;
  @Column({ type: new Tagged() }) declare tagged;
}
new Sequelize({ dialect: 'postgres', models: [Item] });

const typeOf = (name) => Item.getAttributes()[name].type;

test("customType runs a type's own bindParam, and leaves Sequelize's types alone", () => {
  expect(customType(Item, 'tagged', typeOf('tagged')).encode(5)).toEqual({
    texts: ['tag(', ', ', ')'],
    values: ['tagged', 5],
  });
  const builtIn = [
    'STRING',
    'DATE',
    'DOUBLE',
    'BLOB',
    'JSONB',
    'UUID',
    'HSTORE',
    'GEOMETRY',
    'TSVECTOR',
    'BOOLEAN',
    'DECIMAL',
  ];
  for (const name of builtIn)
    expect([name, customType(Item, 'price', Item.sequelize.normalizeDataType(DataTypes[name]))]).toEqual([
      name,
      undefined,
    ]);
});

test('customParser finds the parse of a type that the application added', () => {
  expect(customParser(1700)).toBeUndefined();
  DataTypes.postgres.CENTS = { types: { postgres: ['numeric'] }, parse: (text) => text * 100 };
  const parse = customParser(1700);
  delete DataTypes.postgres.CENTS;
  expect(parse('1.5')).toBe(150);
});

test('parseRangeText reads bounds as Sequelize does', () => {
  expect(parseRangeText('["1",)', Number)).toEqual([
    { value: 1, inclusive: true },
    { value: null, inclusive: false },
  ]);
});

test('hasInferredType tells the types that nobody named', () => {
  expect(Object.keys(Item.getAttributes()).filter((name) => hasInferredType(Item, name))).toEqual([
    'id',
    'price',
  ]);
});

test('uniqueMessages gives the columns of each message', () => {
  expect(uniqueMessages(Item)).toEqual([{ name: 'one', columns: ['the_code'], message: 'Taken' }]);
});
