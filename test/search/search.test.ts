import fc from 'fast-check';
import { EmbedService, Field, JoinOn, Searchable, SearchService } from 'nestjs-sequelize-resources';
import {
  BelongsTo,
  BelongsToMany,
  Column,
  DataType,
  HasMany,
  HasOne,
  Model,
  PrimaryKey,
  Table,
} from 'sequelize-typescript';
import { failure, useApp } from '../support/app.js';
import { eventually, itemTable, useRestarts } from '../views/support.js';
import { propertyRun } from '../support/property.js';

@Table({ timestamps: false })
class Agency extends Model {
  @Column(DataType.STRING) declare name;
}

@Table({ timestamps: false, underscored: true })
class Actor extends Model {
  @Column(DataType.STRING) declare lastName;
  @BelongsTo(() => Agency, 'agencyId') declare agency;
}

@Table({ timestamps: false })
class Note extends Model {
  @Column(DataType.TEXT) declare text;
}

@Searchable({
  fields: {
    name: 'A',
    description: 'B',
    city: 'C',
    'actors.lastName': 'D',
    'actors.agency.name': 'D',
    'reviews.text': 'D',
    'tagline.text': 'D',
    'localAgencies.name': 'D',
  },
  refresh: { onChange: true, debounceMs: 5 },
})
@Table({ tableName: 'films', timestamps: false })
class Film extends Model {
  @Column(DataType.STRING) declare name;
  @Column(DataType.TEXT) declare description;
  @Column(DataType.STRING) declare city;
  @Column(DataType.INTEGER) declare rating;
  @Column(DataType.DATEONLY) declare releaseDate;
  @Column(DataType.DATE) declare seenAt;
  @Field({ tags: ['admin'], as: 'cost' }) @Column(DataType.INTEGER) declare budget;
  @BelongsToMany(() => Actor, 'roles', 'filmId', 'actorId') declare actors;
  @HasMany(() => Note, 'reviewOf') declare reviews;
  @HasOne(() => Note, 'taglineOf') declare tagline;
  @JoinOn(() => Agency, { on: (film, agency) => `${agency}.name ^@ ${film}.city`, many: true })
  declare localAgencies;
}

@Searchable({ fields: { title: 'A' }, prefix: true, viewName: 'episode_words' })
@Table({ timestamps: false })
class Episode extends Model {
  @PrimaryKey @Column(DataType.STRING) declare series;
  @PrimaryKey @Column(DataType.INTEGER) declare number;
  @Column(DataType.STRING) declare title;
}

const [BEAUTIFUL, ETERNAL, GAMES] = ['A Beautiful Mind', 'Eternal Sunshine of the Mind', 'Games'];

describe('films', () => {
  const app = useApp({ entities: [Film, Episode], keepRows: true });
  const search = (text, query?, options?) => app.get(SearchService).search(Film, text, query, options);
  const names = async (...args) => (await search(...args)).map(({ name }) => name);
  const byText = async (text, query?, options?) =>
    (await app.get(SearchService).searchByText(Film, text, query, options)).map(({ name }) => name);

  beforeAll(async () => {
    await Film.bulkCreate([
      {
        name: GAMES,
        description: 'Mind over mind, mind against mind.',
        city: 'Chicago',
        rating: 5,
        releaseDate: '2002-06-01',
      },
      {
        name: BEAUTIFUL,
        description: 'Genius at work',
        city: 'New York',
        rating: 8,
        releaseDate: '2001-12-21',
        budget: 58,
      },
      {
        name: ETERNAL,
        description: 'A beautiful story',
        rating: 7,
        releaseDate: '2004-03-19',
        seenAt: '2020-05-05T23:00Z',
      },
      { name: 'Chicago', city: 'Toronto', rating: 7, releaseDate: '2002-12-27' },
      {
        name: 'Amélie',
        description: `<script>alert("x")</script> Cafés & crêpes at O’Neil's in Łódź Straße`,
      },
    ]);
    await Agency.bulkCreate([{ name: 'Starlight' }, { name: 'Toronto Casting' }]);
    const [first, second] = await Actor.bulkCreate([
      { lastName: 'Archer', agencyId: 1 },
      { lastName: 'Baker' },
    ]);
    await (await Film.findByPk(2)).$set('actors', [first, second]);
    await (await Film.findByPk(4)).$set('actors', [second]);
    await Note.bulkCreate([
      { text: 'gripping', reviewOf: 1 },
      { text: 'dull', reviewOf: 1 },
      { text: 'jazz', taglineOf: 4 },
    ]);
    await app.get(SearchService).refresh(Film);
  });

  describe('search', () => {
    test('a title outranks a city, and any number of matches in a description', async () => {
      expect(await names('Chicago')).toEqual(['Chicago', GAMES]);
      expect(await names('mind')).toEqual([BEAUTIFUL, ETERNAL, GAMES]);
      expect(await names('beautiful mind')).toEqual([BEAUTIFUL, ETERNAL]);
    });

    test.each([
      ['many-to-many', 'baker', [BEAUTIFUL, 'Chicago']],
      ['two related rows', 'archer baker', [BEAUTIFUL]],
      ['nested belongs-to', 'starlight', [BEAUTIFUL]],
      ['has-many', 'gripping dull', [GAMES]],
      ['has-one', 'jazz', ['Chicago']],
      ['custom join', 'casting', ['Chicago']],
      ['stems', 'games minds', [GAMES]],
      ['accents in the row', 'amelie crepe lodz strasse', ['Amélie']],
      ['accents in the search', 'Chïcágo torónto', ['Chicago']],
      ['decomposed accents', 'Ame\u0301lie', ['Amélie']],
      ['either apostrophe', "O’Neil O'Neil", ['Amélie']],
      ['a phrase', '"beautiful mind"', [BEAUTIFUL]],
      ['typographic quotes', '“beautiful mind”', [BEAUTIFUL]],
      ['no phrase across fields', '"chicago toronto"', []],
      ['or', 'genius OR sunshine', [ETERNAL, BEAUTIFUL]],
      ['-word', 'mind -beautiful', [GAMES]],
      ['-phrase', 'mind -"beautiful mind"', [ETERNAL, GAMES]],
      ['only -word', '-mind', ['Chicago', 'Amélie']],
    ])('%s', async (_, text, expected) => expect(await names(text)).toEqual(expected));

    test('takes a filter, a sort, fields, includes and paging', async () => {
      expect(await names('mind', { filter: { rating: { lt: 8 } }, sort: ['name'] })).toEqual([
        ETERNAL,
        GAMES,
      ]);
      expect(await names('mind', { limit: 1, offset: 1 })).toEqual([ETERNAL]);
      expect(await search('genius', { fields: ['name', 'actors.lastName'] })).toEqual([
        { name: BEAUTIFUL, actors: [{ lastName: 'Archer' }, { lastName: 'Baker' }] },
      ]);
      expect((await search('genius', {}, { plain: false }))[0]).toBeInstanceOf(Film);
    });

    test('prefix completes the last word only', async () => {
      expect(await names('eternal suns')).toEqual([]);
      expect(await names('eternal suns', {}, { prefix: true })).toEqual([ETERNAL]);
      expect(await names('ete sunshine', {}, { prefix: true })).toEqual([]);
    });

    test('a declared prefix finds a row at every keystroke, under a composite key', async () => {
      const service = app.get(SearchService);
      const title = 'The Beautiful Theatre';
      await Episode.bulkCreate([
        { series: 'x', number: 1, title: 'Pilot' },
        { series: 'x', number: 2, title },
      ]);
      await service.refresh(Episode);
      for (let length = 1; length <= title.length; length++)
        expect(await service.search(Episode, title.slice(0, length))).toMatchObject([{ number: 2 }]);
      expect(await service.search(Episode, 'beautif', {}, { prefix: false })).toEqual([]);
    });

    test('highlights keep accents and escape the text', async () => {
      const highlight = async (text, options?) =>
        (await search(text, {}, { highlight: true, ...options }))[0].highlight;
      expect(await highlight('amelie cafe')).toBe(
        '<mark>Amélie</mark> … &lt;script&gt;alert(&quot;x&quot;)&lt;/script&gt; <mark>Cafés</mark> &amp; crêpes at O’Neil&#39;s in Łódź Straße',
      );
      expect(await highlight('archer geni', { prefix: true })).toBe(
        '<mark>Genius</mark> at work … <mark>Archer</mark> Baker',
      );
    });

    test.each([
      'a::b',
      'x\\',
      '(',
      '$5',
      '',
      '  ',
      '!!!',
      '-',
      '"',
      `'`,
      '& | :*',
      '\0',
      '\ud800',
      'or',
      'the',
      '-the',
    ])('%j is no error, and matches nothing', async (text) => {
      expect(await names(text)).toEqual([]);
      expect(await byText(text)).toEqual([]);
    });

    test('no text is a syntax error', async () => {
      const pieces = [
        ...` "'\\-:!&|()<>=*$,.é\0`,
        'or',
        'mind',
        'name:',
        'rating:',
        'releaseDate:>',
        'order:',
        '9999',
        '0000',
        'a.b/c?d=',
        'actors.',
      ];
      const texts = fc.array(fc.constantFrom(...pieces), { maxLength: 10 }).map((parts) => parts.join(''));
      await fc.assert(
        fc.asyncProperty(texts, fc.boolean(), async (text, prefix) => {
          const found = await byText(text, {}, { prefix, highlight: true, context: {} });
          expect(new Set(found).size).toBe(found.length);
        }),
        propertyRun({ seed: 6, numRuns: 200 }),
      );
    });

    test('what is not a search is refused with its cause', async () => {
      expect(await names('mind '.repeat(200))).toHaveLength(3);
      expect(await failure(search('x'.repeat(1001)))).toMatchObject({ code: 'limit_exceeded' });
      expect(await failure(search(undefined))).toMatchObject({ code: 'invalid_query' });
      expect((await failure(search('x', { where: {} }))).message).toContain('"where"');
      expect((await failure(app.get(SearchService).search(Actor, 'x'))).message).toContain('Add @Searchable');
    });
  });

  describe('searchByText', () => {
    test.each([
      ['Mind releaseDate:<2002-01-01', [BEAUTIFUL]],
      ['Mind order:!releaseDate', [ETERNAL, GAMES, BEAUTIFUL]],
      ['mind rating:>=7 order:!releaseDate', [ETERNAL, BEAUTIFUL]],
      ['rating:>=7 order:rating,name', ['Chicago', ETERNAL, BEAUTIFUL]],
      ['rating:>7 mind', [BEAUTIFUL]],
      ['rating:<=5', [GAMES]],
      ['rating:=7 chicago', ['Chicago']],
      ['name:=A Beautiful Mind', [BEAUTIFUL]],
      ['mind city:ew yor rating:8', [BEAUTIFUL]],
      ['city:"new york" genius', [BEAUTIFUL]],
      ['city: toronto', ['Chicago']],
      ['name:%', []],
      ['releaseDate:-12-', [BEAUTIFUL, 'Chicago']],
      ['releaseDate:=2002', [GAMES, 'Chicago']],
      ['releaseDate:>2002', [ETERNAL]],
      ['releaseDate:<=2002', [GAMES, BEAUTIFUL, 'Chicago']],
      ['releaseDate:<2002', [BEAUTIFUL]],
      ['seenAt:=2020-05-05', [ETERNAL]],
      ['actors.lastName:arch', [BEAUTIFUL]],
      ['mind -name:games', [BEAUTIFUL, ETERNAL]],
      ['beautiful: mind', [BEAUTIFUL, ETERNAL]],
      ['eternal:sunshine', [ETERNAL]],
      ['mind rating:>high', []],
      ['mind order:nothing', []],
      ['mind limit:2', [BEAUTIFUL, ETERNAL]],
      ['offset:1 mind limit: 1', [ETERNAL]],
      ['limit:1 offset:3', ['Chicago']],
      ['city:new york limit:0', []],
      ['mind limit:many', []],
      ['mind offset:-1', []],
    ])('%s', async (text, expected) => expect(await byText(text)).toEqual(expected));

    test('a field is one only for those who can read it', async () => {
      expect(await byText('cost:>1', {}, { context: { tags: ['admin'] } })).toEqual([BEAUTIFUL]);
      for (const text of ['cost:>1', 'budget:>1', 'mind order:cost'])
        expect(await byText(text, {}, { context: {} })).toEqual([]);
    });

    test("a limit in the text cannot raise the query's", async () => {
      expect(await byText('mind limit:9 offset:0', { limit: 1, offset: 2 })).toEqual([BEAUTIFUL]);
    });

    test('adds to the filter of its query', async () => {
      expect(await byText('mind rating:>5', { filter: { city: null } })).toEqual([ETERNAL]);
    });
  });

  test('results are the current rows, and writes to related entities refresh the documents', async () => {
    await app.sequelize.transaction(async (transaction) => {
      await Film.update({ rating: 1 }, { where: { name: BEAUTIFUL }, transaction });
      await Film.destroy({ where: { name: ETERNAL }, transaction });
      expect(await search('beautiful', { fields: ['rating'] }, { transaction })).toEqual([{ rating: 1 }]);
    });
    await app.get(EmbedService).update(Agency, { id: 1, name: 'Moonbeam' });
    await eventually(async () => expect(await names('moonbeam')).toEqual([BEAUTIFUL]));
  });
});

describe('the index', () => {
  const db = useRestarts();
  const searchable = (options, columns?) => {
    const Item = itemTable(columns);
    Searchable(options)(Item);
    return Item;
  };

  test('is used on 100,000 rows, also for a caller who reads only part of a document', async () => {
    const Item = searchable({ fields: { name: 'A', amount: 'B' } });
    Field({ hidden: true })(Item.prototype, 'amount');
    await db.rows(`CREATE TABLE items AS SELECT n AS id, 'film' || n AS name, n % 10 AS amount FROM generate_series(1, 100000) n;
      ALTER TABLE items ADD PRIMARY KEY (id); ANALYZE items`);
    const app = await db.boot([Item]);
    let last;
    app.sequelize.addHook('afterQuery', ({ bind }, { sql }) => void (last = { sql, bind }));

    for (const options of [{}, { context: {} }, { context: {}, prefix: true }]) {
      expect(await app.get(SearchService).search(Item, '-other film77777', {}, options)).toMatchObject([
        { id: 77777 },
      ]);
      const plan = JSON.stringify(await db.rows(`EXPLAIN ${last.sql}`, last.bind));
      expect(plan).toContain('Bitmap Index Scan on items_search_document');
      expect(plan).not.toContain('Seq Scan on items_search');
    }
  });

  test('follows its language, and is rebuilt when that changes', async () => {
    await db.boot([searchable({ fields: { name: 'A' } })]);
    await db.rows(`INSERT INTO items (name) VALUES ('chevaux')`);
    const Item = searchable({ fields: { name: 'A' }, language: 'french' });
    expect(await (await db.boot([Item])).get(SearchService).search(Item, 'cheval')).toHaveLength(1);
  });

  test("a refresh leaves the settings of its caller's transaction as they were", async () => {
    const Item = searchable({ fields: { name: 'A' } });
    const { get, sequelize } = await db.boot([Item]);
    await sequelize.transaction(async (transaction) => {
      await sequelize.query('SET LOCAL jit = on', { transaction });
      await get(SearchService).refresh(Item, { transaction });
      expect(await sequelize.query('SHOW jit', { transaction, plain: true })).toEqual({ jit: 'on' });
    });
  });

  test('survives a text that is too long for a document', async () => {
    const Item = searchable({ fields: { name: 'A' } }, { name: DataType.TEXT });
    const search = (await db.boot([Item])).get(SearchService);
    await db.rows(
      `INSERT INTO items (name) SELECT 'start ' || string_agg(md5(n::text), ' ') FROM generate_series(1, 50000) n`,
    );
    await search.refresh(Item);
    expect(await search.search(Item, 'start', { fields: ['id'] })).toEqual([{ id: 1 }]);
  });

  test.each([
    [{ fields: { nmae: 'A' } }, /Item @Searchable "nmae".*Did you mean "name"/],
    [{ fields: { 'parts.name': 'A' } }, /relation of Item "parts"/],
    [{ fields: { name: 'E' } }, /weight of "name"/],
    [{ fields: {} }, /at least one field/],
    [{ fields: { name: 'A' }, language: 'elvish' }, /configuration "elvish" does not exist/],
  ])('%j stops the boot', async (options, message) => {
    expect((await failure(db.boot([searchable(options)]))).message).toMatch(message);
  });
});
