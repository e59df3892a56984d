import { DataTypes, fn, literal, Utils } from 'sequelize';
import { note } from '../habit.js';
import { life } from './steps.js';

const { ARRAY, BIGINT, BLOB, BOOLEAN, DATE, DATEONLY, DECIMAL, DOUBLE, ENUM, INTEGER } = DataTypes;
const { JSONB, NOW, STRING, TEXT, TIME, UUID, UUIDV1, UUIDV4, VIRTUAL } = DataTypes;

const reversed = (text) => [...text].reverse().join('');

/** A data type as Sequelize's manual makes one: a list of words, kept as one text. */
class Words extends DataTypes.ABSTRACT.prototype.constructor {
  key = 'WORDS';
  toSql() {
    return 'TEXT';
  }
  _stringify(words) {
    return [words].flat().join(' ');
  }
}

class Cents extends DataTypes.ABSTRACT.prototype.constructor {
  key = 'CENTS';
  toSql() {
    return 'INTEGER';
  }
  _sanitize(value) {
    return typeof value === 'string' ? Math.round(Number(value.replace('$', '')) * 100) : value;
  }
}

export const attributeHabits = [
  {
    name: 'the common types',
    columns: {
      flag: { type: BOOLEAN },
      big: { type: BIGINT },
      price: { type: DECIMAL(8, 2) },
      ratio: { type: DOUBLE },
      moment: { type: DATE },
      day: { type: DATEONLY },
      hour: { type: TIME },
      list: { type: ARRAY(TEXT) },
      data: { type: JSONB },
      state: { type: ENUM, values: ['open', 'shut'], comment: 'Whether it is open' },
    },
    steps: life(
      { flag: true, big: '9007199254740993', price: 1.5, ratio: 0.1, moment: '2020-02-03T04:05:06.789Z' },
      { flag: null, day: '2020-02-29', hour: '13:14', list: ['a,b', '"'], data: { a: [1] }, state: 'shut' },
    ),
  },
  {
    name: 'defaults',
    columns: {
      constant: { type: TEXT, defaultValue: 'plain' },
      made: { type: TEXT, defaultValue: () => 'made' },
      object: { type: JSONB, defaultValue: { tags: [] } },
      random: { type: UUID, defaultValue: UUIDV4 },
      timed: { type: UUID, defaultValue: UUIDV1 },
      moment: { type: DATE, defaultValue: NOW },
      called: { type: TEXT, defaultValue: fn('upper', 'called') },
      computed: { type: INTEGER, defaultValue: literal('6 * 7') },
    },
    steps: [{ create: {} }, { create: { constant: null, made: 'given', computed: 1 } }],
  },
  {
    name: 'a natural key in a column of another name',
    columns: { code: { type: STRING, primaryKey: true, field: 'thing code' } },
    key: { code: 'a' },
    steps: life({ code: 'a' }),
  },
  {
    name: 'a composite key',
    columns: { zone: { type: STRING, primaryKey: true }, number: { type: INTEGER, primaryKey: true } },
    key: { zone: 'north', number: 0 },
    steps: life({ zone: 'north', number: 0 }),
  },
  {
    name: 'an identity column',
    columns: {
      id: { type: INTEGER, primaryKey: true, autoIncrement: true, autoIncrementIdentity: true },
    },
    steps: life(),
  },
  {
    name: 'a key that a hook makes',
    columns: { slug: { type: STRING, primaryKey: true } },
    options: { hooks: { beforeValidate: (thing) => void (thing.slug ??= `the-${thing.name}`) } },
    key: { slug: 'the-first' },
    steps: life(),
  },
  {
    name: 'two attributes on one column',
    columns: { shelfId: { type: INTEGER, field: 'shelf_id' } },
    others: { Shelf: {} },
    relations: { shelf: { kind: 'belongsTo', target: 'Shelf', foreignKey: 'shelf_id' } },
    rows: 'INSERT INTO "Shelves" (name) VALUES (NULL), (NULL)',
    steps: [{ create: { shelfId: 1, shelf_id: 1 } }, { update: { shelfId: 2 } }, { update: { shelf_id: 1 } }],
  },
  {
    name: 'a reference without an association',
    columns: {
      spareId: {
        type: INTEGER,
        references: { model: 'Boxes', key: 'id' },
        onDelete: 'SET NULL',
        onUpdate: 'CASCADE',
      },
    },
    steps: [{ create: { spareId: 1 } }, { update: { spareId: 9 }, refused: '' }],
  },
  {
    name: 'a getter and a setter',
    columns: {
      code: {
        type: TEXT,
        get() {
          return reversed(this.getDataValue('code') ?? '');
        },
        set(code) {
          note('set', code);
          this.setDataValue('code', reversed(code));
        },
      },
    },
    steps: life({ code: 'abc' }, { code: 'xyz' }),
  },
  {
    name: 'a setter that reads another attribute',
    columns: {
      digest: {
        type: TEXT,
        set(password) {
          this.setDataValue('digest', `hash(${this.name}, ${password})`);
        },
      },
    },
    steps: [{ create: { name: 'ada', digest: 'one' } }, { update: { digest: 'two' } }],
  },
  {
    name: 'a setter that seals text in a binary column',
    columns: {
      token: {
        type: BLOB,
        get() {
          return this.getDataValue('token') && reversed(this.getDataValue('token').toString());
        },
        set(text) {
          this.setDataValue('token', Buffer.from(reversed(text)));
        },
      },
    },
    steps: life({ token: 'abcd1234' }, { token: 'not base64!' }),
  },
  {
    name: 'a setter that keeps an object in a text column',
    columns: {
      settings: {
        type: TEXT,
        get() {
          return JSON.parse(this.getDataValue('settings') ?? 'null');
        },
        set(settings) {
          this.setDataValue('settings', JSON.stringify(settings));
        },
      },
    },
    steps: life({ settings: { dark: true } }, { settings: [1, 2] }),
  },
  {
    name: 'getters that make numbers of a decimal and a bigint',
    columns: Object.fromEntries(
      Object.entries({ kilos: DECIMAL(6, 2), bytes: BIGINT }).map(([name, type]) => {
        function get() {
          return Number(this.getDataValue(name));
        }
        return [name, { type, get }];
      }),
    ),
    steps: life({ kilos: 1.5, bytes: 7 }),
  },
  {
    name: 'a virtual attribute that is computed, and split when it is set',
    columns: {
      surname: { type: TEXT },
      fullName: {
        type: new VIRTUAL(TEXT, ['name', 'surname']),
        get() {
          return `${this.name} ${this.surname}`;
        },
        set(fullName) {
          const [name, surname] = fullName.split(' ');
          this.set({ name, surname });
        },
      },
    },
    steps: [{ create: { fullName: 'Ada King' } }, { update: { fullName: 'Ada Byron' } }],
  },
  {
    name: 'a virtual password that is required, validated and hashed by a hook',
    columns: {
      password: { type: VIRTUAL, allowNull: false, validate: { len: { args: [3, 9], msg: 'Too short' } } },
      digest: { type: TEXT },
    },
    options: {
      hooks: {
        beforeSave(thing) {
          if (thing.changed('password')) thing.digest = `hash(${thing.password})`;
        },
      },
    },
    steps: [
      { create: { name: 'a' }, refused: '' },
      { create: { password: 'x' }, refused: 'Too short' },
      { create: { password: 'old' } },
      { update: { password: 'x' }, refused: 'Too short' },
      { update: { password: 'new' } },
      { update: { name: 'b' } },
    ],
  },
  {
    name: 'a data type of its own, which turns a value into text',
    columns: { words: { type: new (Utils.classToInvokable(Words))() } },
    steps: life({ words: ['a', 'b'] }, { words: ['c'] }),
  },
  {
    name: 'a data type of its own, which cleans a value',
    columns: { price: { type: new (Utils.classToInvokable(Cents))() } },
    steps: life({ price: '$1.50' }, { price: '$2' }),
  },
];
