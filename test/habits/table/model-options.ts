import { Op } from 'sequelize';
import { DataType } from 'sequelize-typescript';
import { life, secondLife } from './steps.js';

const { BOOLEAN, DATE, INTEGER, TEXT } = DataType;
const epoch = new Date(0);

export const modelOptionHabits = [
  { name: 'timestamps', options: { timestamps: true }, steps: life() },
  {
    name: 'timestamps under other names',
    options: { timestamps: true, paranoid: true, createdAt: 'born', updatedAt: 'touched', deletedAt: 'gone' },
    steps: secondLife(),
  },
  { name: 'only one timestamp', options: { timestamps: true, updatedAt: false }, steps: life() },
  {
    name: 'a soft delete whose live rows hold a date',
    options: { timestamps: true, paranoid: true },
    columns: { deletedAt: { type: DATE, allowNull: false, defaultValue: epoch } },
    steps: secondLife(),
  },
  {
    name: 'a version',
    options: { version: true },
    steps: [...life().slice(0, 2), { update: { name: 'second' } }],
  },
  {
    name: 'a version under another name, through a soft delete',
    options: { version: 'revision', timestamps: true, paranoid: true },
    steps: secondLife(),
  },
  {
    name: 'underscored columns',
    options: { underscored: true, timestamps: true, paranoid: true },
    columns: { shelfLife: { type: INTEGER } },
    steps: secondLife({ shelfLife: 1 }, { shelfLife: 2 }),
  },
  {
    name: 'names of its own',
    options: { modelName: 'gadget', freezeTableName: true, name: { singular: 'gizmo', plural: 'gizmos' } },
    steps: life(),
  },
  {
    name: 'a table in another schema',
    options: { tableName: 'odd things', schema: 'side' },
    boxes: { constraints: false },
    steps: life(),
  },
  {
    name: 'options that only describe the table, or are for other databases',
    options: {
      comment: 'Things',
      engine: 'InnoDB',
      charset: 'utf8',
      collate: 'utf8_bin',
      initialAutoIncrement: '5',
    },
    steps: life(),
  },
  {
    name: 'a trigger that changes the row',
    options: { hasTrigger: true },
    sql: `CREATE FUNCTION shout() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN NEW.name = upper(NEW.name); RETURN NEW; END';
          CREATE TRIGGER shout BEFORE INSERT OR UPDATE ON "Things" FOR EACH ROW EXECUTE FUNCTION shout()`,
    steps: life(),
  },
  {
    name: 'a partial unique index with a message',
    options: {
      indexes: [{ unique: true, fields: ['name'], where: { listed: true }, msg: 'Listed already' }],
    },
    columns: { listed: { type: BOOLEAN } },
    steps: [
      { create: { name: 'a', listed: true } },
      { create: { name: 'a', listed: false } },
      { create: { name: 'a', listed: true }, refused: '' },
    ],
  },
  {
    name: 'getterMethods and setterMethods',
    options: {
      getterMethods: {
        initial() {
          return this.name?.[0];
        },
      },
      setterMethods: {
        title(title) {
          this.setDataValue('name', `The ${title}`);
        },
      },
    },
    steps: [{ create: { name: 'a' } }, { update: { title: 'other' } }],
    differs: { parts: ['refused', 'stored', 'json'], words: 'is neither served nor written' },
  },
  {
    name: 'a default scope that narrows and orders the rows',
    options: { defaultScope: { where: { rank: { [Op.gt]: 0 } }, order: [['rank', 'DESC']] } },
    columns: { rank: { type: INTEGER } },
    steps: [
      { create: { rank: 1 } },
      { create: { rank: 0 } },
      { create: { rank: 2 } },
      { update: { rank: 3 } },
    ],
  },
  {
    name: 'a default scope with a limit',
    options: { defaultScope: { limit: 1 } },
    steps: [{ create: {} }, { create: {} }],
    differs: { parts: ['json'], words: '`limit`, `offset`' },
  },
  {
    name: 'omitNull',
    connection: { omitNull: true },
    steps: [{ create: { name: 'a' } }, { update: { name: null } }],
    differs: { parts: ['stored', 'json'], words: 'a null is stored' },
  },
  {
    name: 'named scopes that nobody asks for',
    options: { scopes: { none: { where: { name: 'none' } } }, whereMergeStrategy: 'and' },
    steps: life(),
  },
  {
    name: "defaults from the connection's define",
    connection: {
      define: { createdAt: 'born', hooks: { beforeSave: (row) => void (row.savedBy = 'hook') } },
    },
    options: { timestamps: true },
    columns: { savedBy: { type: TEXT } },
    steps: life(),
  },
];
