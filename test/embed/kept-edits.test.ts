// An edit is stored or refused, also where the document spells it in an unusual way.
import { Embedded, Field } from 'nestjs-sequelize-resources';
import { BelongsTo, BelongsToMany, Column, DataType, HasMany, Model } from 'sequelize-typescript';
import { failure, refusal, table, times, useEmbed } from './support.js';

@table('steps')
class Step extends Model {
  @Column(DataType.INTEGER) declare place;
}

@table('recipes')
class Recipe extends Model {
  @Column(DataType.INTEGER) declare stock;
  @Column(DataType.DECIMAL) declare price;
  @Embedded({ position: 'place' }) @HasMany(() => Step, 'recipeId') declare steps;
}

@table('courses')
class Course extends Model {
  @Embedded() @BelongsTo(() => Recipe, 'recipeId') declare recipe;
  @BelongsTo(() => Recipe, 'fallbackId') declare fallback;
}

@table('duties', { timestamps: true, paranoid: true })
class Duty extends Model {
  @Column({ type: DataType.INTEGER, primaryKey: true }) declare menuId;
  @Column({ type: DataType.INTEGER, primaryKey: true }) declare cookId;
  @Column({ type: DataType.TEXT, primaryKey: true, defaultValue: 'helper' }) declare role;
}

@table('cooks')
class Cook extends Model {
  @Column(DataType.INTEGER) declare shifts;
}

@table('prints', {
  timestamps: true,
  paranoid: true,
  indexes: [{ unique: true, fields: ['menuId', 'language'] }],
})
class Print extends Model {
  @Column({ type: DataType.TEXT, primaryKey: true }) declare code;
  @Column(DataType.TEXT) declare language;
}

@table('secrets')
class Secret extends Model {
  @Column(DataType.TEXT) declare text;
}

@table('menus')
class Menu extends Model {
  @Embedded() @BelongsTo(() => Recipe, 'specialId') declare special;
  @Embedded() @HasMany(() => Course, 'menuId') declare courses;
  @Embedded({ matchBy: ['language'] }) @HasMany(() => Print, 'menuId') declare prints;
  @Field({ writeOnly: true }) @Embedded() @HasMany(() => Secret, 'menuId') declare secrets;
  @Embedded()
  @BelongsToMany(() => Cook, {
    through: { model: () => Duty, unique: false },
    foreignKey: 'menuId',
    otherKey: 'cookId',
  })
  declare cooks;
}

const t = useEmbed([Menu]);

beforeEach(async () => {
  await Cook.create({ shifts: 0 });
  await t.embed.insert(Recipe, { stock: 10, price: '1', steps: [{}, {}, {}] });
  await t.embed.insert(Menu, { specialId: 1, courses: [{ recipeId: 1 }, { recipeId: 1 }], cooks: [1] });
});

it("stores a link's role that is part of its key and has a default", async () => {
  const roles = async () => (await Duty.findAll()).map(({ role }) => role);
  await t.embed.update(Menu, { id: 1, cooks: [{ id: 1, Duty: { role: 'chef' } }] });
  expect(await roles()).toEqual(['chef']);

  // Linked again without a role, the cook does not get the former one back.
  await t.embed.update(Menu, { id: 1, cooks: [] });
  await t.embed.update(Menu, { id: 1, cooks: [1] });
  expect(await roles()).toEqual(['helper']);
});

it('never stores a new child under another key than the one that it was given', async () => {
  await t.embed.update(Menu, { id: 1, prints: [{ code: 'old', language: 'en' }] });
  await t.embed.update(Menu, { id: 1, prints: [] });
  const error = await failure(t.embed.update(Menu, { id: 1, prints: [{ code: 'new', language: 'en' }] }));
  expect(error.code).toBe('unique_violation');
  expect(await Print.count()).toBe(0);
});

it('confirms no guess at a list that the caller cannot read', async () => {
  const write = () => t.embed.update(Menu, { id: 1, secrets: [{ text: 'x' }] }, undefined, { context: {} });
  await write();
  await write();
  expect(await t.table('secrets', 'id')).toEqual([[2]]);
});

describe('the list of a row that stands in a document twice', () => {
  const write = (...lists) =>
    t.embed.update(Menu, {
      id: 1,
      courses: lists.map((steps, index) => ({ id: index + 1, recipe: { id: 1, steps } })),
    });
  const order = async () => (await t.table('steps', 'place', 'id')).map(([, id]) => id);

  it.each([
    [
      [3, 1, 2],
      [1, 2, 3],
    ],
    [
      [1, 2, 3],
      [3, 1, 2],
    ],
    [
      [3, 1, 2],
      [3, 1, 2],
    ],
  ])('takes the new order from %j and %j', async (one, other) => {
    await write(one, other);
    expect(await order()).toEqual([3, 1, 2]);
  });

  it('refuses two different new orders', async () => {
    expect(await refusal(write([3, 1, 2], [2, 1, 3]))).toEqual([
      '/courses/1/recipe/steps conflicting_values',
    ]);
    expect(await order()).toEqual([1, 2, 3]);
  });
});

describe('an increment', () => {
  it.each([
    [{ courses: [{ fallback: { id: 1, stock: { increment: -1 } } }] }, '/courses/0/fallback/stock'],
    [{ cooks: [{ id: 1, shifts: { increment: 1 } }] }, '/cooks/0/shifts'],
  ])('is refused in a row that is only referred to: %j', async (values, pointer) => {
    expect(await refusal(t.embed.update(Menu, { id: 1, ...values }))).toEqual([`${pointer} not_writable`]);
  });

  it('adds to the locked value of a row that the document has named before', async () => {
    const sale = { special: { id: 1 }, courses: [{ recipe: { id: 1, stock: { increment: -1 } } }] };
    await Promise.all(times(4, () => t.embed.insert(Menu, sale)));
    expect(await t.table('recipes', 'stock')).toEqual([[6]]);
  });

  it.each([[null], [true], [''], [[]], [{}], ['1e-999999999'], ['1e999999999'], ['NaN']])(
    'refuses the amount %j',
    async (increment) => {
      const values = { id: 1, stock: { increment }, price: { increment } };
      expect((await failure(t.embed.update(Recipe, values, undefined, { context: {} }))).errors).toHaveLength(
        2,
      );
    },
  );
});

it.each([[undefined], [null], [{ id: undefined }]])('removes no row for the filter %j', async (filter) => {
  await failure(t.embed.removeMany(Step, filter));
  expect(await Step.count()).toBe(3);
});
