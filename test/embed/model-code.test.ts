// What a model's own code sees of a document's relations, and its own way to delete. test/habits compares the rest with Sequelize.
import { ArrayMaxSize, ArrayMinSize, MinLength } from 'class-validator';
import { Embedded, Resource } from 'nestjs-sequelize-resources';
import {
  BelongsTo,
  BelongsToMany,
  Column,
  DataType,
  DefaultScope,
  HasMany,
  Model,
} from 'sequelize-typescript';
import { failure, refusal, table, useEmbed } from './support.js';

let seen;

@Resource({ unscopedTargets: true, classValidator: false })
@DefaultScope(() => ({ where: { draft: false } }))
@table('funds')
class Fund extends Model {
  @MinLength(5) @Column(DataType.TEXT) declare name;
  @Column({ type: DataType.BOOLEAN, defaultValue: false }) declare draft;
}

@table('stakes')
class Stake extends Model {}

@table('shares')
class Share extends Model {
  @Column(DataType.INTEGER) declare percent;
}

@table('notes')
class Note extends Model {}

@table('splits', {
  validate: {
    whole() {
      if (this.shares && this.shares.reduce((sum, { percent }) => sum + percent, 0) !== 100)
        throw new Error('Not 100.');
    },
    named() {
      if (this.name === 'legacy') throw new Error('No longer allowed.');
    },
  },
  hooks: { beforeSave: (split) => void (seen = split.toJSON()) },
})
class Split extends Model {
  @Column(DataType.TEXT) declare name;
  @Embedded() @HasMany(() => Share, 'splitId') declare shares;
  @ArrayMinSize(2) @ArrayMaxSize(3) @Embedded() @HasMany(() => Note, 'splitId') declare notes;
  @BelongsTo(() => Fund, 'fundId') declare fund;
  @Embedded() @BelongsToMany(() => Fund, () => Stake, 'splitId', 'fundId') declare funds;
}

@table('sheets')
class Sheet extends Model {}

@table('ledgers')
class Ledger extends Model {
  @Column(DataType.TEXT) declare state;
  @Embedded() @HasMany(() => Sheet, { foreignKey: 'ledgerId', onDelete: 'RESTRICT' }) declare sheets;

  destroy(options) {
    return this.state === 'booked' ? this.update({ state: 'archived' }, options) : super.destroy(options);
  }
}

@table('shelves')
class Shelf extends Model {
  @Embedded({ orphans: 'delete' }) @HasMany(() => Ledger, 'shelfId') declare ledgers;
}

const t = useEmbed([Split, Shelf]);
const update = (values, options?) => t.embed.update(Split, { id: 1, ...values }, undefined, options);
const some = (name, rows) => ({ $partial: [name], [name]: rows });

beforeEach(async () => {
  await t.embed.insertMany(Fund, [{ name: 'a' }, { name: 'b' }, { name: 'c', draft: true }]);
  await t.embed.insert(Split, { shares: [{ percent: 60 }, { percent: 40 }], notes: [{}, {}], funds: [1] });
});

it('shows a hook the relations as they will be after the write', async () => {
  await update({
    name: 'x',
    fund: 2,
    $partial: ['shares', 'funds'],
    shares: [{ id: 2, percent: 30 }, { percent: 10 }],
    funds: [2],
  });
  expect([
    seen.shares.map(({ percent }) => percent),
    seen.fund.name,
    seen.funds.map(({ name }) => name),
  ]).toEqual([[60, 30, 10], 'b', ['a', 'b']]);
});

it('runs a model validator that reads a list when only that list changes', async () => {
  expect(await refusal(update({ shares: [1] }))).toEqual([' whole']);
  expect(await refusal(update(some('shares', [{ percent: 1 }])))).toEqual([' whole']);
  await update(some('shares', [{ id: 1, percent: 59 }, { percent: 1 }]));
  expect(await t.table('shares', 'percent')).toEqual([[1], [40], [59]]);
});

it('does not hold a change of a list that no validator reads against its parent', async () => {
  await t.rows(`UPDATE splits SET name = 'legacy'`);
  await update({ funds: [] });
  expect(await Stake.count()).toBe(0);
});

it('counts the rows that a partial list leaves out, and lets a list come back within its bounds', async () => {
  expect(await refusal(update(some('notes', [{}, {}])))).toEqual(['/notes arrayMaxSize']);
  await t.rows('DELETE FROM notes');
  await update(some('notes', [{}]));
  expect(await Note.count()).toBe(1);
});

it('lets a key name a row outside the default scope under unscopedTargets', async () => {
  await update({ fundId: 3, funds: [3] }, { context: {} });
  expect([await t.table('splits', 'fundId'), await t.table('stakes', 'fundId')]).toEqual([[[3]], [[3]]]);
});

describe("a model's own destroy()", () => {
  beforeEach(() =>
    t.embed.insert(Shelf, {
      ledgers: [
        { state: 'booked', sheets: [{}] },
        { state: 'open', sheets: [{}] },
      ],
    }),
  );

  it.each([
    ['as a root', () => t.embed.removeMany(Ledger, {})],
    ['as an orphan', () => t.embed.update(Shelf, { id: 1, ledgers: [] })],
  ])('archives a row with what it owns, or deletes both, %s', async (_, write) => {
    await write();
    expect([await t.table('ledgers', 'id', 'state'), await t.table('sheets', 'ledgerId')]).toEqual([
      [[1, 'archived']],
      [[1]],
    ]);
  });

  it('fails the write when the database skips its delete', async () => {
    await t.rows(`CREATE FUNCTION skip() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RETURN NULL; END';
      CREATE TRIGGER skip BEFORE DELETE ON ledgers FOR EACH ROW EXECUTE FUNCTION skip()`);
    expect((await failure(t.embed.remove(Ledger, 2))).code).toBe('forbidden');
    expect(await Sheet.count()).toBe(2);
    await t.rows('DROP FUNCTION skip CASCADE');
  });
});
