// Rows are told apart as the database tells them apart.
import { Embedded } from 'nestjs-sequelize-resources';
import { BelongsTo, BelongsToMany, Column, DataType, HasMany, HasOne, Model } from 'sequelize-typescript';
import { refusal, table, useEmbed } from './support.js';

const serial = { type: DataType.INTEGER, primaryKey: true, autoIncrement: true };
const part = (type) => ({ type, primaryKey: true });
const soft = { timestamps: true, paranoid: true };

describe('links', () => {
  @table('credits')
  class Credit extends Model {
    @Column(serial) declare id;
    @Column(DataType.TEXT) declare role;
  }
  @table('follows')
  class Follow extends Model {}
  @table('people')
  class Person extends Model {
    @Embedded() @BelongsToMany(() => Person, () => Follow, 'fromId', 'toId') declare following;
    @Embedded() @BelongsToMany(() => Person, () => Follow, 'toId', 'fromId') declare followers;
  }
  @table('shows')
  class Show extends Model {
    @Embedded()
    @BelongsToMany(() => Person, {
      through: { model: () => Credit, unique: false },
      foreignKey: 'showId',
      otherKey: 'personId',
    })
    declare cast;
  }
  const t = useEmbed([Show]);
  const as = (role, id?) => ({ id: 1, Credit: { role, id } });
  beforeEach(async () => {
    await Person.bulkCreate([{}, {}]);
    await t.embed.insert(Show, { cast: [as('actor'), as('director')] });
  });

  it.each([
    [
      'a bare key keeps both',
      [1],
      [
        [1, 'actor'],
        [2, 'director'],
      ],
    ],
    ['the key of a link names it', [as('writer', 2)], [[2, 'writer']]],
    ['so do the values that it repeats', [as('director')], [[2, 'director']]],
    [
      'or else its place',
      [as('extra'), as('director')],
      [
        [1, 'extra'],
        [2, 'director'],
      ],
    ],
    [
      'a further one is added',
      [as('actor'), as('director'), as('writer')],
      [
        [1, 'actor'],
        [2, 'director'],
        [3, 'writer'],
      ],
    ],
    ['leaving the target out removes both', [], []],
  ])('of a pair that is linked twice: %s', async (_, cast, stored) => {
    await t.embed.update(Show, { id: 1, cast });
    expect(await t.table('credits', 'id', 'role')).toEqual(stored);
  });

  it.each([
    [[as('writer')], '/cast/0 ambiguous_match'],
    [[as('a', 1), as('b', 1)], '/cast/1 duplicate_key'],
    [[2, 2], '/cast/1 duplicate_key'],
  ])('are not guessed from %j', async (cast, issue) => {
    expect(await refusal(t.embed.update(Show, { id: 1, cast }))).toContain(issue);
    expect(await t.table('credits', 'role')).toEqual([['actor'], ['director']]);
  });

  it('are one row when named from both ends', async () => {
    await t.embed.upsertMany(Person, [
      { id: 1, following: [2, 1], followers: [1] },
      { id: 2, followers: [1] },
    ]);
    expect(await t.table('follows', 'fromId', 'toId')).toEqual([
      [1, 1],
      [1, 2],
    ]);
  });
});

describe('matchBy', () => {
  @table('prices')
  class Price extends Model {
    @Column(DataType.TEXT) declare sku;
    @Column(DataType.TEXT) declare region;
    @Column(DataType.INTEGER) declare cents;
  }
  @table('lists')
  class List extends Model {
    @Embedded({ matchBy: ['sku', 'region'] }) @HasMany(() => Price, 'listId') declare prices;
    @Embedded({ matchBy: ['sku', 'region'] })
    @BelongsTo(() => Price, { foreignKey: 'bestId', constraints: false })
    declare best;
  }
  const t = useEmbed([List]);
  const upsert = (...values) => t.embed.upsertMany(Price, values, [], { matchBy: ['sku', 'region'] });

  it.each([[{ sku: 'a', region: null }], [{ sku: 'a' }]])(
    'creates %j once, and does not guess after that',
    async (values) => {
      expect(await refusal(upsert(values, values))).toEqual(['/1 ambiguous_match']);
      await upsert({ ...values, cents: 1 });
      expect(await refusal(upsert({ ...values, cents: 2 }))).toEqual(['/0 ambiguous_match']);
      expect(await refusal(t.embed.insert(List, { best: values }))).toEqual(['/best ambiguous_match']);
      expect(await t.table('prices', 'cents')).toEqual([[1]]);
    },
  );

  it('keeps a child with a null where its list would create it again', async () => {
    await t.embed.insert(List, { prices: [{ sku: 'a', region: null, cents: 1 }] });
    await t.embed.update(List, { id: 1, prices: [{ sku: 'a', region: null, cents: 2 }] });
    expect(await t.table('prices', 'id', 'cents')).toEqual([[1, 2]]);
  });

  it('changes none of several rows that fit', async () => {
    const price = { sku: 'a', region: 'n', cents: 1 };
    await List.create({ prices: [price, price] }, { include: ['prices'] });
    expect(await refusal(upsert({ ...price, cents: 2 }))).toEqual(['/0 ambiguous_match']);
    expect(await refusal(t.embed.update(List, { id: 1, prices: [{ ...price, cents: 2 }] }))).toEqual([
      '/prices/0 ambiguous_match',
    ]);
    expect(await t.table('prices', 'cents')).toEqual([[1], [1]]);
  });
});

describe('a soft-deleted row that is added again', () => {
  const hooks = [];
  @table('marks')
  class Mark extends Model {}
  @table('meters', {
    ...soft,
    indexes: [{ unique: true, fields: ['pageId', 'serial'] }],
    hooks: { afterCreate: () => void hooks.push('create'), afterRestore: () => void hooks.push('restore') },
  })
  class Meter extends Model {
    @Column(DataType.TEXT) declare serial;
    @Column(DataType.INTEGER) declare reading;
    @Embedded() @HasMany(() => Mark, 'meterId') declare marks;
  }
  @table('wordings', soft)
  class Wording extends Model {
    @Column(part(DataType.INTEGER)) declare pageId;
    @Column(part(DataType.TEXT)) declare locale;
    @Column(DataType.TEXT) declare text;
    @Column({ type: DataType.TEXT, defaultValue: 'draft' }) declare state;
  }
  @table('seats', soft)
  class Seat extends Model {
    @Column(DataType.TEXT) declare role;
  }
  @table('editors')
  class Editor extends Model {}
  @table('pages')
  class Page extends Model {
    @Embedded() @HasMany(() => Wording, 'pageId') declare wordings;
    @Embedded({ matchBy: ['serial'] }) @HasMany(() => Meter, 'pageId') declare meters;
    @Embedded() @BelongsToMany(() => Editor, () => Seat, 'pageId', 'editorId') declare editors;
  }
  const t = useEmbed([Page]);

  it('is a create, with fresh values and none of what it owned', async () => {
    await Editor.create();
    await t.rows(`ALTER TABLE meters ALTER reading SET DEFAULT 7`);
    await t.embed.insert(Page, {
      wordings: [
        { locale: 'fr', text: 'un', state: 'live' },
        { locale: 'de', text: 'eins' },
      ],
      meters: [{ serial: 'a', reading: 1, marks: [{}] }],
      editors: [{ id: 1, Seat: { role: 'owner' } }],
    });
    await t.embed.update(Page, { id: 1, wordings: [], meters: [], editors: [] });
    hooks.length = 0;
    await t.embed.update(Page, {
      id: 1,
      wordings: [{ locale: 'fr' }, { locale: 'de', text: 'zwei' }, { locale: 'en' }],
      meters: [{ serial: 'a', marks: [{}] }],
      editors: [1],
    });
    expect(await t.table('wordings', 'locale', 'text', 'state', 'deletedAt')).toEqual([
      ['de', 'zwei', 'draft', null],
      ['en', null, 'draft', null],
      ['fr', null, 'draft', null],
    ]);
    expect(await t.table('meters', 'id', 'reading', 'deletedAt')).toEqual([[1, 7, null]]);
    expect(await t.table('marks', 'id', 'meterId')).toEqual([[2, 1]]);
    expect([await t.table('seats', 'role', 'deletedAt'), hooks]).toEqual([[[null, null]], ['create']]);
  });
});

describe('a column that others point at', () => {
  @table('captions')
  class Caption extends Model {
    @Column(part(DataType.TEXT)) declare code;
    @Column(part(DataType.TEXT)) declare locale;
    @Column(DataType.TEXT) declare text;
  }
  @table('notes')
  class Note extends Model {
    @Column(DataType.TEXT) declare code;
  }
  const recode = (row) => void (row.title && (row.code = row.title.toLowerCase()));
  @table('ledgers', { hooks: { beforeSave: recode } })
  class Ledger extends Model {
    @Column({ type: DataType.TEXT, unique: true }) declare code;
    @Column(DataType.TEXT) declare title;
    @Embedded()
    @HasMany(() => Caption, { foreignKey: 'code', sourceKey: 'code', onUpdate: 'CASCADE' })
    declare captions;
    @Embedded()
    @HasMany(() => Note, { foreignKey: 'code', sourceKey: 'code', constraints: false })
    declare notes;
  }
  const t = useEmbed([Ledger]);

  it.each([[{ code: 'b' }], [{ title: 'B' }]])(
    'takes its edited and new children along when %j changes it',
    async (rename) => {
      await t.embed.insert(Ledger, { code: 'a', captions: [{ locale: 'en' }, { locale: 'fr' }] });
      await t.embed.update(Ledger, {
        id: 1,
        ...rename,
        captions: [{ locale: 'en', text: 'new' }, { locale: 'de' }],
      });
      expect(await t.table('captions', 'code', 'locale', 'text')).toEqual([
        ['b', 'de', null],
        ['b', 'en', 'new'],
      ]);
    },
  );

  it('takes along the children that no constraint carries', async () => {
    await t.embed.insert(Ledger, { code: 'a', notes: [{}] });
    await t.embed.update(Ledger, { id: 1, code: 'b' });
    expect(await refusal(t.embed.update(Ledger, { id: 1, code: null }))).toEqual([' null_key']);
    expect(await t.table('notes', 'code')).toEqual([['b']]);
  });

  it('cannot be null under children', async () => {
    expect(await refusal(t.embed.insert(Ledger, { notes: [{}] }))).toEqual(['/notes/0 null_key']);
    const { id } = await t.embed.insert(Ledger, {});
    expect(await refusal(t.embed.update(Ledger, { id, notes: [{}] }))).toEqual(['/notes/0 null_key']);
    expect(await Note.count()).toBe(0);
  });
});

describe('scopes and types', () => {
  const loose = { foreignKey: 'ownerId', constraints: false };
  @table('remarks')
  class Remark extends Model {
    @Column(DataType.TEXT) declare ownerType;
    @Column(DataType.INTEGER) declare ownerId;
    @BelongsTo(() => Article, loose) declare article;
    @BelongsTo(() => Photo, loose) declare photo;
  }
  @table('addresses')
  class Address extends Model {
    @Column(DataType.TEXT) declare kind;
    @Column(DataType.TEXT) declare city;
  }
  @table('articles')
  class Article extends Model {
    @HasMany(() => Remark, { ...loose, scope: { ownerType: 'article' } }) declare remarks;
    @Embedded() @HasOne(() => Address, { foreignKey: 'articleId', scope: { kind: 'source' } }) declare source;
    @Embedded() @HasMany(() => Address, 'placeOf') declare places;
  }
  @table('photos')
  class Photo extends Model {
    @HasMany(() => Remark, { ...loose, scope: { ownerType: 'photo' } }) declare remarks;
  }
  @table('folders')
  class Folder extends Model {
    @Column(DataType.INTEGER) declare parentId;
    @Embedded() @HasMany(() => Folder, 'parentId') declare folders;
  }
  const t = useEmbed([Remark, Folder]);
  const owners = () => t.table('remarks', 'ownerType', 'ownerId');
  beforeEach(async () => {
    await t.embed.insert(Article, { source: { city: 'Oslo' } });
    await Photo.bulkCreate([{}, {}]);
    await t.embed.insert(Remark, { photo: null, article: 1 });
  });

  it.each([
    [{ article: 1, photo: null }, ['article', 1]],
    [{ photo: 1 }, ['photo', 1]],
    [{ photo: 2, article: null, ownerType: 'article', ownerId: 1 }, ['photo', 2]],
    [{ article: 1, photo: 2 }, ['photo', 2]],
    [{ article: null }, ['article', null]],
  ])('a polymorphic key follows %j', async (values, owner) => {
    await t.embed.update(Remark, { id: 1, ...values });
    expect(await owners()).toEqual([owner]);
  });

  it('a row has one type of target', async () => {
    expect(await refusal(t.embed.insert(Remark, { article: 1, photo: 1 }))).toContain(
      '/photo conflicting_values',
    );
    expect(await refusal(t.embed.insert(Remark, { ownerType: 'article', photo: 2 }))).toEqual([
      '/photo conflicting_values',
    ]);
    expect(await owners()).toEqual([['article', 1]]);
  });

  it("a row stays in its association's scope", async () => {
    await t.embed.update(Article, { id: 1, source: { kind: 'other', city: 'Rome' } });
    expect(await refusal(t.embed.update(Article, { id: 1, source: { id: 1, kind: 'other' } }))).toEqual([
      '/source/kind conflicting_values',
    ]);
    expect(await t.table('addresses', 'kind', 'city')).toEqual([['source', 'Rome']]);
  });

  it('a row is not edited in one list and deleted by another', async () => {
    await t.embed.update(Article, { id: 1, places: [1] });
    expect(
      await refusal(t.embed.update(Article, { id: 1, source: { id: 1, city: 'Rome' }, places: [] })),
    ).toEqual(['/source conflicting_values']);
    expect(await t.table('addresses', 'city')).toEqual([['Oslo']]);
  });

  it('a bare key makes no cycle, not even with a parallel write', async () => {
    await t.embed.insertMany(Folder, [{ folders: [{}] }, {}]);
    const move = (id, parentId) => t.embed.update(Folder, { id, parentId }, [], { reload: false });
    expect(await refusal(move(1, 3))).toEqual(['/parentId cycle']);
    expect(await refusal(t.embed.insert(Folder, { id: 9, parentId: 9 }))).toEqual(['/parentId cycle']);
    const outcomes = await Promise.allSettled([move(1, 2), move(2, 1)]);
    expect(outcomes.map(({ status }) => status).sort()).toEqual(['fulfilled', 'rejected']);
    expect(await Folder.count({ where: { parentId: null } })).toBe(1);
  });
});
