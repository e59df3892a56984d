import { DataType } from 'sequelize-typescript';
import { note } from '../habit.js';
import { noting } from './hooks.js';

const { INTEGER, TEXT, VIRTUAL } = DataType;

const parts = (options?) => ({
  kind: 'hasMany',
  target: 'Part',
  foreignKey: 'thingId',
  embedded: true,
  ...options,
});
const tags = (options) => ({
  kind: 'belongsToMany',
  target: 'Tag',
  foreignKey: 'thingId',
  otherKey: 'tagId',
  embedded: true,
  ...options,
});
const twoTags = `INSERT INTO "Tags" (name) VALUES ('a'), ('b')`;
const setTags = (...keys) => ({ update: { tags: keys }, plain: (thing) => thing.$set('tags', keys) });
const destroyHooks = (model) => noting(['beforeDestroy', 'afterDestroy'], (row) => [model, row.name]);
const total = (rows) => rows.reduce((sum, { amount }) => sum + amount, 0);

export const associationHabits = [
  {
    name: 'a has-many with a scope, by a source key',
    columns: { code: { type: TEXT, unique: true } },
    others: { Part: { columns: { kind: { type: TEXT } } } },
    relations: {
      parts: parts({
        as: 'parts',
        sourceKey: 'code',
        foreignKey: { name: 'thingCode', field: 'thing_code', allowNull: false },
        keyType: TEXT,
        scope: { kind: 'spare' },
        onUpdate: 'CASCADE',
        onDelete: 'CASCADE',
      }),
    },
    include: ['parts'],
    steps: [{ create: { code: 'a', parts: [{ name: 'p' }] } }, { update: { code: 'b' } }, { destroy: true }],
  },
  {
    name: 'a has-one whose foreign key has a default',
    others: { Part: {} },
    relations: {
      part: parts({
        kind: 'hasOne',
        foreignKey: { name: 'thingId', defaultValue: null },
        foreignKeyConstraint: true,
      }),
    },
    include: ['part'],
    steps: [{ create: { part: { name: 'p' } } }, { create: {} }],
  },
  {
    name: 'a belongs-to by a target key, without a constraint',
    others: { Maker: { columns: { code: { type: TEXT, unique: true } } } },
    relations: {
      maker: {
        kind: 'belongsTo',
        target: 'Maker',
        foreignKey: 'makerCode',
        targetKey: 'code',
        constraints: false,
        embedded: true,
      },
    },
    include: ['maker'],
    steps: [
      { create: { maker: { code: 'm' } } },
      { update: { maker: null }, plain: (thing) => thing.$set('maker', null) },
      { destroy: true },
    ],
  },
  ...['SET NULL', 'CASCADE'].map((onDelete) => ({
    name: `children that are not embedded, under ON DELETE ${onDelete}`,
    others: { Part: { options: { hooks: destroyHooks('part') } } },
    relations: { parts: parts({ onDelete, embedded: false }) },
    rows: `INSERT INTO "Things" (name, "boxId") VALUES ('t', 1); INSERT INTO "Parts" ("thingId") VALUES (1)`,
    steps: [{ destroy: true }],
  })),
  ...[false, true].map((embedded) => ({
    name: `a cascade with hooks, two levels deep, ${embedded ? 'embedded' : 'not embedded'}`,
    options: { hooks: destroyHooks('thing') },
    others: {
      Part: {
        options: { hooks: destroyHooks('part') },
        relations: {
          screw: {
            kind: 'hasOne',
            target: 'Screw',
            foreignKey: 'partId',
            onDelete: 'CASCADE',
            hooks: true,
            embedded,
          },
        },
      },
      Screw: { options: { hooks: destroyHooks('screw') } },
    },
    relations: { parts: parts({ onDelete: 'CASCADE', hooks: true, embedded }) },
    rows: `INSERT INTO "Things" (name, "boxId") VALUES ('t', 1);
           INSERT INTO "Parts" (name, "thingId") VALUES ('p', 1); INSERT INTO "Screws" (name, "partId") VALUES ('s', 1)`,
    steps: [{ destroy: true }],
  })),
  {
    name: 'a many-to-many through a table that Sequelize makes',
    others: { Tag: {} },
    relations: { tags: tags({ through: 'ThingTags', timestamps: false, uniqueKey: 'one_link' }) },
    include: ['tags'],
    rows: twoTags,
    steps: [{ create: {} }, setTags(1, 2), setTags(2), { destroy: true }],
    differs: { parts: ['json'], words: 'A link is served only when it has columns of its own' },
  },
  {
    name: 'a many-to-many through a scoped model',
    others: {
      Tag: {},
      Tagging: {
        columns: { id: { type: INTEGER, primaryKey: true, autoIncrement: true }, kind: { type: TEXT } },
      },
    },
    relations: { tags: tags({ through: { model: 'Tagging', unique: false, scope: { kind: 'thing' } } }) },
    include: ['tags'],
    rows: twoTags,
    steps: [{ create: {} }, setTags(1), setTags(2)],
  },
  {
    name: 'a many-to-many through a paranoid model',
    others: { Tag: {}, Tagging: { options: { timestamps: true, paranoid: true } } },
    relations: { tags: tags({ through: { model: 'Tagging', paranoid: true } }) },
    include: ['tags'],
    rows: twoTags,
    steps: [{ create: {} }, setTags(1), setTags(2)],
  },
  {
    name: 'a validator and a hook that read the nested rows',
    columns: { total: { type: INTEGER } },
    options: {
      validate: {
        isSmall() {
          if (total(this.parts ?? []) > 100) throw new Error('Too much');
        },
      },
      hooks: { beforeCreate: (thing) => void (thing.total = total(thing.parts)) },
    },
    others: { Part: { columns: { amount: { type: INTEGER } } } },
    relations: { parts: parts() },
    include: ['parts'],
    steps: [
      { create: { parts: [{ amount: 60 }, { amount: 50 }] }, refused: 'Too much' },
      { create: { parts: [{ amount: 60 }] } },
    ],
  },
  {
    name: 'the order of hooks in a nested create',
    options: { hooks: noting(['beforeCreate', 'afterCreate'], (thing) => ['thing', thing.parts[0].id]) },
    others: {
      Part: { options: { hooks: noting(['beforeCreate', 'afterCreate'], (part) => ['part', part.thingId]) } },
    },
    relations: { parts: parts() },
    include: ['parts'],
    steps: [{ create: { parts: [{ name: 'p' }] } }],
    differs: { parts: ['noted'], words: "a parent's before its children's" },
  },
  {
    name: "a counter that the children's hooks keep on their parent",
    columns: { count: { type: INTEGER, defaultValue: 0 } },
    others: {
      Part: {
        options: {
          hooks: {
            async afterDestroy(part, { transaction }) {
              const thing = await part.sequelize.models.Thing.findByPk(part.thingId, { transaction });
              note((await thing.update({ count: thing.count - 1 }, { transaction })).count);
            },
          },
        },
      },
    },
    relations: { parts: parts({ onDelete: 'CASCADE', hooks: true }) },
    rows: `INSERT INTO "Things" (count, "boxId") VALUES (1, 1); INSERT INTO "Parts" ("thingId") VALUES (1)`,
    steps: [{ destroy: true }],
  },
  {
    name: "a virtual attribute that reads the default scope's include",
    columns: {
      byline: {
        type: VIRTUAL,
        get() {
          return `by ${this.maker.name}`;
        },
      },
    },
    options: { defaultScope: { include: ['maker'] } },
    others: { Maker: {} },
    relations: { maker: { kind: 'belongsTo', target: 'Maker', foreignKey: 'makerId' } },
    // The include is loaded for the getter, and sent only when it is asked for.
    toPlain: (thing) => ({ ...thing.get(), maker: undefined }),
    rows: `INSERT INTO "Makers" (name) VALUES ('m')`,
    steps: [{ create: { makerId: 1 } }, { update: { name: 'second' } }],
  },
];
