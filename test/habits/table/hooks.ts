import { Op } from 'sequelize';
import { DataType } from 'sequelize-typescript';
import { note } from '../habit.js';
import { life, secondLife } from './steps.js';

const { BOOLEAN, INTEGER, JSONB, TEXT } = DataType;

const saveHooks = ['beforeCreate', 'afterCreate', 'beforeUpdate', 'afterUpdate', 'beforeSave', 'afterSave'];
const deleteHooks = ['beforeDestroy', 'afterDestroy', 'beforeRestore', 'afterRestore'];
const validationHooks = ['beforeValidate', 'afterValidate'];

/** Hooks that note their name, and what `look` finds. */
export const noting = (names, look = (_row, _options) => []) =>
  Object.fromEntries(names.map((name) => [name, (row, options) => note(name, look(row, options))]));

/** What `afterFind` gets, as a list. */
export const listed = (found) => [found ?? []].flat();

const state = { state: { type: TEXT, defaultValue: 'open' }, rank: { type: INTEGER } };
const paranoid = { timestamps: true, paranoid: true };
const sorted = (names) => names && [...names].sort();
// Sequelize does not count the key to the parent as changed when it creates a nested row.
const changedAttributes = (row) => sorted(row.changed() || []).filter((name) => name !== 'boxId');

export const hookHabits = [
  {
    name: 'the order of hooks',
    options: { ...paranoid, hooks: noting([...validationHooks, ...saveHooks, ...deleteHooks]) },
    steps: secondLife(),
  },
  {
    name: 'the values that hooks see',
    columns: state,
    options: {
      ...paranoid,
      hooks: noting([...saveHooks, ...deleteHooks], (row) => [
        row.isNewRecord,
        { ...row.get(), id: row.id ?? null },
      ]),
    },
    steps: secondLife({}, { rank: 2 }),
  },
  {
    name: 'changed() and previous() in hooks',
    columns: state,
    options: {
      hooks: noting([...saveHooks, 'beforeDestroy'], (row) => [changedAttributes(row), row.previous('name')]),
    },
    steps: life({}, { state: 'open', rank: 2 }),
  },
  {
    name: 'options.fields in update hooks',
    columns: state,
    options: {
      timestamps: true,
      hooks: noting(['beforeUpdate', 'afterUpdate'], (_row, { fields }) => sorted(fields)),
    },
    steps: life({}, { state: 'open', rank: 2 }),
  },
  {
    name: 'hooks that set values',
    columns: { ...state, mark: { type: TEXT } },
    options: {
      hooks: {
        beforeValidate: (thing) => void (thing.name = thing.name.trim()),
        afterValidate: (thing) => void (thing.rank ??= 1),
        beforeCreate: (thing) => void (thing.mark = 'created'),
        beforeUpdate: (thing) => void (thing.mark = `was ${thing.previous('name')}`),
        afterSave: (thing) => void (thing.state = 'never stored'),
      },
    },
    steps: life({ name: ' a ' }, { name: ' b ' }),
  },
  {
    name: 'a hook that edits JSON in place and says so',
    columns: { log: { type: JSONB, defaultValue: [] } },
    options: {
      hooks: {
        beforeSave(thing) {
          thing.log.push(thing.name);
          thing.changed('log', true);
        },
      },
    },
    steps: [...life().slice(0, 2), { create: { name: 'another' } }],
  },
  {
    name: 'hooks that set values on a soft delete and a restore',
    columns: state,
    options: {
      ...paranoid,
      hooks: {
        beforeDestroy: (thing) => void (thing.state = 'binned'),
        beforeRestore: (thing) => void (thing.state = 'back'),
      },
    },
    steps: secondLife(),
  },
  {
    name: 'hooks that throw',
    options: {
      hooks: Object.fromEntries(
        ['beforeSave', 'beforeDestroy'].map((hook) => [
          hook,
          (thing) => (thing.name === hook ? Promise.reject(new Error('No')) : undefined),
        ]),
      ),
    },
    steps: [
      { create: { name: 'beforeSave' }, refused: '' },
      { create: { name: 'beforeDestroy' } },
      { destroy: true, refused: '' },
    ],
  },
  {
    name: 'a hook that saves its own row again',
    columns: { number: { type: TEXT } },
    options: {
      version: true,
      hooks: {
        afterCreate: (thing, { transaction }) => thing.update({ number: `T-${thing.id}` }, { transaction }),
      },
    },
    steps: life(),
  },
  {
    name: 'hooks that query without the transaction',
    columns: { number: { type: TEXT } },
    options: {
      hooks: {
        async afterCreate(thing) {
          note(await thing.constructor.count());
          await thing.update({ number: `T-${thing.id}` }, { hooks: false });
        },
        afterUpdate: (thing) => thing.constructor.update({ number: thing.name }, { where: { id: thing.id } }),
      },
    },
    steps: life(),
  },
  {
    name: 'hooks that are added late, to the model and to the connection',
    afterBoot({ Thing }) {
      Thing.addHook('beforeSave', (thing) => note('model', thing.name));
      Thing.sequelize.addHook('beforeSave', (row) => note('connection', row.name));
    },
    steps: life(),
  },
  ...['beforeFind', 'beforeFindAfterExpandIncludeAll', 'beforeFindAfterOptions'].map((hook) => ({
    name: `a ${hook} hook that narrows the rows`,
    columns: state,
    options: {
      hooks: {
        [hook]: (options) => void (options.where = { [Op.and]: [options.where ?? {}, { state: 'open' }] }),
      },
    },
    steps: [{ create: { name: 'shown' } }, { create: { state: 'draft' } }],
  })),
  {
    name: 'an afterFind hook that changes values and withholds rows',
    columns: { held: { type: BOOLEAN } },
    options: {
      hooks: {
        afterFind(found) {
          if (Array.isArray(found)) found.splice(0, found.length, ...found.filter(({ held }) => !held));
          for (const thing of listed(found)) thing.name = thing.name.toUpperCase();
        },
      },
    },
    steps: [{ create: { name: 'shown' } }, { create: { name: 'held', held: true } }],
  },
  {
    name: 'an afterFind hook that adds a value',
    options: {
      hooks: {
        afterFind: (found) =>
          listed(found).forEach((thing) => thing.setDataValue('href', `/things/${thing.id}`)),
      },
    },
    steps: life(),
    differs: { parts: ['json'], words: 'under a name that is no attribute is not served' },
  },
  {
    name: 'a save() of its own',
    extend: (Base) =>
      class extends Base {
        save(options) {
          note('save');
          return super.save(options);
        }
      },
    steps: life(),
    differs: { parts: ['noted'], words: "An instance's `save`" },
  },
  {
    name: 'a destroy() that archives',
    columns: { archived: { type: BOOLEAN } },
    extend: (Base) =>
      class extends Base {
        async destroy(options) {
          await this.update({ archived: true }, options);
        }
      },
    steps: life(),
  },
  {
    name: 'a destroy() that does more, and then deletes',
    options: { hooks: noting(deleteHooks) },
    extend: (Base) =>
      class extends Base {
        destroy(options) {
          note('destroy', this.name);
          return super.destroy(options);
        }
      },
    steps: life(),
  },
];
