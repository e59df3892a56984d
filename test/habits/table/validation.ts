import { DataType } from 'sequelize-typescript';
import { note } from '../habit.js';

const { INTEGER, TEXT } = DataType;

/** Each built-in validator, with its arguments, a value that passes and one that fails. */
const builtIn = {
  is: [/^a+$/, 'aa', 'b'],
  not: [/^a+$/, 'b', 'aa'],
  isEmail: [true, 'a@example.com', 'a@'],
  isUrl: [true, 'https://example.com', 'a b'],
  isIP: [true, '::1', '1'],
  isIPv4: [true, '127.0.0.1', '::1'],
  isIPv6: [true, '::1', '127.0.0.1'],
  isAlpha: [true, 'a', '1'],
  isAlphanumeric: [true, 'a1', '-'],
  isNumeric: [true, '1', 'a'],
  isInt: [true, '1', '1.5'],
  isFloat: [true, '1.5', 'a'],
  isDecimal: [true, '1.5', 'a'],
  isLowercase: [true, 'a', 'A'],
  isUppercase: [true, 'A', 'a'],
  isNull: [true, '', 'a'],
  notEmpty: [true, 'a', ' '],
  equals: ['a', 'a', 'b'],
  contains: ['a', 'ab', 'b'],
  notContains: ['a', 'b', 'ab'],
  isIn: [[['a', 'b']], 'a', 'c'],
  notIn: [[['a', 'b']], 'c', 'a'],
  len: [[2, 3], 'ab', 'a'],
  isUUID: [4, '9b1deb4d-3b7d-4bad-9bdd-2b0d7b3dcb6d', 'a'],
  isDate: [true, '2020-01-01', 'a'],
  isAfter: ['2020-01-01', '2021-01-01', '2019-01-01'],
  isBefore: ['2020-01-01', '2019-01-01', '2021-01-01'],
  max: [5, '5', '6'],
  min: [[0], '0', '-1'],
  isCreditCard: [true, '4111111111111111', '1'],
};

const eachBuiltIn = (make) => Object.entries(builtIn).map(([validator, row]) => make(validator, ...row));

export const validationHabits = [
  {
    name: 'the built-in validators',
    columns: Object.fromEntries(
      eachBuiltIn((validator, args) => [
        `${validator}Value`,
        {
          type: TEXT,
          validate: { [validator]: { ...(args !== true && { args }), msg: `Fails ${validator}` } },
        },
      ]),
    ),
    steps: [
      { create: Object.fromEntries(eachBuiltIn((validator, _args, good) => [`${validator}Value`, good])) },
      ...eachBuiltIn((validator, _args, _good, bad) => ({
        update: { [`${validator}Value`]: bad },
        refused: `Fails ${validator}`,
      })),
    ],
  },
  {
    name: 'a required attribute with a message',
    columns: { title: { type: TEXT, allowNull: false, validate: { notNull: { msg: 'Give a title' } } } },
    steps: [
      { create: {}, refused: 'Give a title' },
      { create: { title: 'a' } },
      { update: { title: null }, refused: 'Give a title' },
    ],
  },
  {
    name: 'a required attribute that a hook fills in',
    columns: { slug: { type: TEXT, allowNull: false } },
    options: { hooks: { beforeValidate: (thing) => void (thing.slug = thing.name?.toLowerCase()) } },
    steps: [{ create: {}, refused: '' }, { create: { name: 'Ada' } }],
  },
  {
    name: 'a validator function, which also sees null and the other attributes',
    columns: {
      age: {
        type: INTEGER,
        allowNull: true,
        validate: {
          async isKnown(age) {
            if (age === null && this.name !== 'ageless') throw new Error('Give an age');
          },
        },
      },
    },
    steps: [
      { create: { name: 'a', age: null }, refused: 'Give an age' },
      { create: { name: 'ageless', age: null } },
      { update: { name: 'a' } },
      { update: { age: 3 } },
      { update: { age: null }, refused: 'Give an age' },
    ],
  },
  {
    name: 'a model validator',
    columns: { low: { type: INTEGER }, high: { type: INTEGER } },
    options: {
      validate: {
        inOrder() {
          if (this.low > this.high) throw new Error('Out of order');
        },
      },
    },
    steps: [
      { create: { low: 2, high: 1 }, refused: 'Out of order' },
      { create: { low: 1, high: 2 } },
      { update: { low: 3 }, refused: 'Out of order' },
    ],
  },
  {
    name: 'a value that an update hook makes invalid',
    columns: { stock: { type: INTEGER, validate: { min: { args: [0], msg: 'Sold out' } } } },
    options: { hooks: { beforeUpdate: (thing) => void (thing.stock -= 1) } },
    steps: [
      { create: { stock: 1 } },
      { update: { name: 'a' } },
      { update: { name: 'b' }, refused: 'Sold out' },
    ],
  },
  {
    name: 'a validationFailed hook',
    columns: { age: { type: INTEGER, validate: { max: { args: [9], msg: 'Too old' } } } },
    options: {
      hooks: { validationFailed: (thing, _options, error) => note(thing.age, error.errors[0].message) },
    },
    steps: [{ create: { age: 10 }, refused: 'Too old' }],
  },
  {
    name: 'unique attributes with messages',
    columns: {
      email: { type: TEXT, unique: { name: 'one_email', msg: 'That email is taken' } },
      phone: { type: TEXT, field: 'phone_number', unique: { msg: 'That phone is taken' } },
      row: { type: INTEGER, unique: { name: 'one_seat', msg: 'That seat is taken' } },
      seat: { type: INTEGER, unique: 'one_seat' },
    },
    steps: [
      { create: {} },
      { create: { email: 'a', phone: '1', row: 1, seat: 1 } },
      { create: { name: 'other', email: 'a' }, refused: 'That email is taken' },
      { update: { phone: '1' }, refused: 'That phone is taken' },
      { update: { row: 1, seat: 1 }, refused: 'That seat is taken' },
    ],
  },
];
