// Access is decided by what a write changes, whichever way it is spelt.
import { Embedded, Field, Resource } from 'nestjs-sequelize-resources';
import { BelongsTo, BelongsToMany, Column, DataType, HasMany, Model } from 'sequelize-typescript';
import { failure, refusal, table, useEmbed } from './support.js';

const soft = { timestamps: true, paranoid: true };
const tenant = {
  scope: ({ tenant }, action) => (action === 'read' ? { tenant } : { tenant, locked: false }),
};
const flag = { type: DataType.BOOLEAN, defaultValue: false };

@table('cards')
class Card extends Model {
  @Column(DataType.TEXT) declare text;
  @Column(DataType.INTEGER) declare laneId;
  @Field({ writeTags: ['admin'] }) @Column(DataType.INTEGER) declare place;
  @Field({ writeOnly: true }) @Column(DataType.TEXT) declare pin;
}

@table('lanes')
class Lane extends Model {
  @Embedded({ adopt: true }) @HasMany(() => Card, 'laneId') declare cards;
}

@table('reviews')
class Review extends Model {
  @Field({ writeTags: ['admin'] }) @Column(flag) declare approved;
  @Field({ writeTags: ['admin'] }) @Column(DataType.INTEGER) declare boardId;
}

@table('seats')
class Seat extends Model {}

@table('people')
class Person extends Model {
  @BelongsToMany(() => Board, () => Seat, 'personId', 'boardId') declare boards;
}

@Resource({ policy: tenant })
@table('boards', { version: true })
class Board extends Model {
  @Column(DataType.INTEGER) declare tenant;
  @Column(flag) declare locked;
  @Field({ writeOnly: true }) @Column(DataType.TEXT) declare pin;
  @Embedded() @HasMany(() => Lane, 'boardId') declare lanes;
  @Embedded({ position: 'place' }) @HasMany(() => Card, 'pinnedTo') declare pinned;
  @Embedded() @BelongsToMany(() => Person, () => Seat, 'boardId', 'personId') declare members;
  @Embedded({ orphans: 'unlink' }) @HasMany(() => Review, 'boardId') declare reviews;
  @HasMany(() => Review, { foreignKey: 'boardId', scope: { approved: true } }) declare approvedReviews;
}

@Resource({ policy: tenant })
@table('bookings')
class Booking extends Model {
  @Column(DataType.INTEGER) declare tenant;
  @Column(flag) declare locked;
}

@table('halls')
class Hall extends Model {
  @HasMany(() => Hall, { foreignKey: 'withinId', onDelete: 'CASCADE' }) declare halls;
  @HasMany(() => Booking, { foreignKey: 'hallId', onDelete: 'CASCADE' }) declare bookings;
}

@table('venues')
class Venue extends Model {
  @Column({ type: DataType.TEXT, unique: true }) declare code;
  @HasMany(() => Hall, { foreignKey: 'venueId', onDelete: 'CASCADE' }) declare halls;
  @HasMany(() => Booking, { foreignKey: 'venueCode', sourceKey: 'code', onDelete: 'SET NULL' })
  declare enquiries;
}

@Resource({ policy: { scope: ({ tenant }) => ({ invoice: { tenant }, secret: false }) } })
@table('lines', soft)
class Line extends Model {
  @Column(flag) declare secret;
  @BelongsTo(() => Invoice, 'invoiceId') declare invoice;
}

@Resource({ policy: { scope: ({ tenant }) => ({ tenant }) } })
@table('invoices', soft)
class Invoice extends Model {
  @Column(DataType.INTEGER) declare tenant;
  @Embedded() @HasMany(() => Line, 'invoiceId') declare lines;
}

const t = useEmbed([Board, Venue, Invoice]);
const mine = { context: { tenant: 1 } };
const versions = async () => (await t.table('boards', 'id', 'version')).map(([, version]) => version);
const stored = async () => [
  await t.table('cards', 'id', 'laneId', 'place'),
  await Seat.count(),
  await t.table('reviews', 'boardId'),
  await versions(),
];

describe('a parent that gains or loses a child', () => {
  // Boards 1 and 2 are the caller's, 3 is theirs but locked, and 4 is another tenant's. Lanes and cards are numbered alike.
  beforeEach(async () => {
    const boards = [{ tenant: 1 }, { tenant: 1 }, { tenant: 1, locked: true }, { tenant: 2 }];
    await t.embed.insertMany(
      Board,
      boards.map((board) => ({ ...board, lanes: [{ cards: [{ text: 'x' }] }] })),
    );
    await Person.create();
  });

  const ways = {
    adopting: (id) => t.embed.update(Lane, { id: 1, cards: [1, id] }, undefined, mine),
    'taking by the bare key': (id) => t.embed.update(Card, { id, laneId: 1 }, undefined, mine),
    'giving by the bare key': (id) => t.embed.insert(Card, { laneId: id }, undefined, mine),
    'deleting the child': (id) => t.embed.remove(Card, id, undefined, mine),
    'linking from the other end': (id) => t.embed.update(Person, { id: 1, boards: [id] }, ['boards'], mine),
  };

  it.each(Object.keys(ways))(
    'must be one that the caller may update, and gets a new version, when %s',
    async (way) => {
      const before = await stored();
      expect((await failure(ways[way](3))).code).toBe('forbidden');
      expect([403, 404]).toContain((await failure(ways[way](4))).status);
      expect(await stored()).toEqual(before);
      await ways[way](2);
      expect((await versions()).slice(1)).toEqual([1, 0, 0]);
    },
  );

  it('hides a child from a list on another key, where it has no parent yet', async () => {
    const admin = { context: { tenant: 1, tags: ['admin'] } };
    const pin = (id) => t.embed.update(Board, { id: 1, pinned: [{ id, text: 'mine' }] }, undefined, admin);
    const [hidden, missing] = [await failure(pin(4)), await failure(pin(99))];
    expect([hidden.code, hidden.errors]).toEqual([missing.code, missing.errors]);
    await pin(2);
    expect((await t.table('cards', 'id', 'text')).map(([, text]) => text)).toEqual(['x', 'mine', 'x', 'x']);
  });

  it('hides a child as if it were missing', async () => {
    const answer = async (card) =>
      (await failure(t.embed.update(Lane, { id: 1, cards: [card] }, undefined, mine))).getResponse();
    expect(await answer({ id: 4, place: 5 })).toEqual(await answer({ id: 99, place: 5 }));
  });

  it('is not reached by an edit that leaves the child where it is', async () => {
    await t.embed.update(Card, { id: 2, text: 'y', laneId: 2 }, undefined, mine);
    expect([await versions(), await Card.count({ where: { text: 'y' } })]).toEqual([[0, 0, 0, 0], 1]);
  });
});

describe('a column that nesting writes', () => {
  beforeEach(() => t.embed.insert(Board, { tenant: 1, pin: '1', pinned: [{}, {}, {}], reviews: [{}] }));
  const update = (values, tags = []) =>
    t.embed.update(Board, { id: 1, ...values }, ['pinned', 'reviews', 'approvedReviews'], {
      context: { tenant: 1, tags },
    });

  it.each([
    ['a scope', { approvedReviews: [{}] }],
    ['the key of an unlinked child', { reviews: [] }],
    ['a position', { pinned: [2, 1, 3] }],
  ])('keeps its field rule, as %s', async (_, values) => {
    const before = await stored();
    expect((await failure(update(values))).code).toBe('forbidden');
    expect(await stored()).toEqual(before);
    await update(values, ['admin']);
    expect(await stored()).not.toEqual(before);
  });

  it('leaves the caller free to add and remove rows', async () => {
    await update({ pinned: [1, 3, {}], reviews: [1, {}] });
    expect(await t.table('cards', 'id', 'place')).toEqual([
      [1, 0],
      [3, 2],
      [4, 3],
    ]);
  });

  it('confirms no guess at a value that the caller cannot read', async () => {
    expect([(await update({ pin: '1' })).version, (await update({ pin: '2' })).version]).toEqual([1, 2]);
  });
});

describe("the database's cascade", () => {
  const nested = (booking) => ({ halls: [{ halls: [{ halls: [{ bookings: [booking] }] }] }] });
  const make = (values) =>
    t.embed.insert(Venue, { code: 'a', ...values }, ['halls.halls.halls.bookings', 'enquiries']);
  const remove = () => t.embed.remove(Venue, 1, undefined, mine);
  const rename = () => t.embed.update(Venue, { id: 1, code: 'b' }, undefined, mine);

  it.each([
    ['deletes hidden rows', nested({ tenant: 2 }), remove],
    ['deletes rows that the caller may only read', nested({ tenant: 1, locked: true }), remove],
    ['clears the key of hidden rows', { enquiries: [{ tenant: 2 }] }, remove],
    ['changes their key', { enquiries: [{ tenant: 2 }] }, rename],
  ])('is refused where it %s', async (_, values, write) => {
    await make(values);
    const before = await t.rows('SELECT * FROM bookings');
    expect(await refusal(write())).toEqual([' forbidden']);
    expect(await t.rows('SELECT * FROM bookings')).toEqual(before);
  });

  it("takes the caller's own rows", async () => {
    await make({ ...nested({ tenant: 1 }), enquiries: [{ tenant: 1 }] });
    await remove();
    expect([await t.table('bookings', 'venueCode'), await Hall.count()]).toEqual([[[null]], 0]);
  });
});

describe('children whose policy goes through their parent', () => {
  const live = async () => [await Invoice.count(), await Line.count()];
  beforeEach(async () => {
    await t.embed.insert(Invoice, { tenant: 1, lines: [{}] });
    await t.embed.remove(Invoice, 1, undefined, mine);
  });

  it('are restored with it', async () => {
    await t.embed.restore(Invoice, 1, undefined, mine);
    expect(await live()).toEqual([1, 1]);
  });

  it('are purged with it', async () => {
    await t.embed.remove(Invoice, 1, undefined, { ...mine, force: true });
    expect([await t.table('invoices', 'id'), await t.table('lines', 'id')]).toEqual([[], []]);
  });

  it('still stop either when they are hidden for another reason', async () => {
    await t.rows('UPDATE lines SET secret = true');
    expect((await failure(t.embed.restore(Invoice, 1, undefined, mine))).code).toBe('forbidden');
    expect((await failure(t.embed.remove(Invoice, 1, undefined, { ...mine, force: true }))).code).toBe(
      'forbidden',
    );
    expect([await live(), await t.table('lines', 'id')]).toEqual([[0, 0], [[1]]]);
  });
});
