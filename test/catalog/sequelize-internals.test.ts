// What the package assumes of Sequelize's undocumented parts, each held against its documented behaviour.
import { AsyncLocalStorage } from 'node:async_hooks';
import { col, fn, literal, Op, Sequelize as BaseSequelize } from 'sequelize';
import {
  BelongsTo,
  Column,
  DataType,
  DefaultScope,
  ForeignKey,
  HasMany,
  Model,
  Sequelize,
  Table,
} from 'sequelize-typescript';
import { internals, testedBySubject } from './internals.js';
import { failure, useApp } from '../support/app.js';

@DefaultScope(() => ({ where: { listed: true } }))
@Table({
  paranoid: true,
  version: 'revision',
  updatedAt: 'changedAt',
  indexes: [{ name: 'by_title', fields: ['book_title'], concurrently: true }],
})
class Book extends Model {
  @Column({ type: DataType.TEXT, field: 'book_title', validate: { len: [1, 20] } }) declare title;
  @Column({ type: DataType.BOOLEAN, defaultValue: true }) declare listed;
  @Column(DataType.VIRTUAL)
  get loud() {
    return this.getDataValue('title')?.toUpperCase();
  }
  set loud(text) {
    this.setDataValue('title', text.toLowerCase());
  }
  @HasMany(() => Page) declare pages;
}

@Table({ timestamps: false })
class Page extends Model {
  @ForeignKey(() => Book) @Column(DataType.INTEGER) declare bookId;
  @BelongsTo(() => Book) declare book;
}

const app = useApp({ entities: [Book] });
const unconnected = (options = {}) => new Sequelize({ dialect: 'postgres', ...options });
const addBook = (title = 'one') => Book.create({ title, pages: [{}, {}] }, { include: ['pages'] });
const titles = async () =>
  (await app.rows('SELECT book_title FROM "Books" ORDER BY id')).map((row) => row.book_title);

/** A test for each export, under its name. */
const tests = {
  connectionOptions() {
    expect(internals.connectionOptions(app.sequelize)).toMatchObject({
      autoLoadModels: true,
      quoteIdentifiers: true,
    });
  },

  async builtInValidation() {
    const rules = {
      len: [[2, 4], { args: [2, 4], msg: 'm' }],
      is: [/^a/i, ['^a', 'i'], { args: /^a/ }],
      not: [/^a/],
      min: [1, 0, { args: [0] }, { args: 0 }],
      max: [5],
      isIn: [[['a', '1']], { args: [['a']], msg: 'm' }],
      notIn: [[['a']]],
      isEmail: [true, { msg: 'm' }, { require_tld: false }, { args: [{ require_tld: false }], msg: 'm' }],
      isUrl: [true, { require_protocol: true }],
      isAlpha: [true, 'de-DE', { msg: 'm' }],
      isIP: [true, 6],
      isInt: [true],
      isUUID: [4],
      notEmpty: [true],
      contains: ['a'],
    };
    const texts = [
      '',
      ' ',
      'a',
      'Abc',
      'äb',
      '0',
      '1',
      '-1',
      '9',
      'a@b',
      'a@example.com',
      'example.com',
      '192.0.2.1',
    ];
    const sequelize = unconnected({});
    for (const [kind, variants] of Object.entries(rules)) {
      for (const rule of variants) {
        const model = sequelize.define('Checked', {
          text: { type: DataType.TEXT, validate: { [kind]: rule } },
        });
        const theirs = texts.map((text) =>
          model
            .build({ text })
            .validate()
            .then(
              () => true,
              () => false,
            ),
        );
        const ours = texts.map(internals.builtInValidation(model, 'text'));
        expect([kind, rule, ours]).toEqual([kind, rule, await Promise.all(theirs)]);
      }
    }
    for (const validate of [{ own() {} }, { isImmutable: true }, { misspelt: true }]) {
      const model = sequelize.define('Checked', { text: { type: DataType.TEXT, validate } });
      expect(internals.builtInValidation(model, 'text')).toBeUndefined();
    }
  },

  syncsTables() {
    const others = [{}, { autoLoadModels: true, synchronize: false }, { synchronize: true }].map(unconnected);
    expect([app.sequelize, ...others].map(internals.syncsTables)).toEqual([true, false, false, false]);
  },

  normalizeType() {
    expect(internals.normalizeType(app.sequelize, DataType.DATE).toSql()).toBe('TIMESTAMP WITH TIME ZONE');
  },

  modelFacts() {
    const facts = internals.modelFacts(Book);
    expect(facts).toMatchObject({
      defaultScope: { where: { listed: true } },
      version: 'revision',
      timestamps: { createdAt: 'createdAt', updatedAt: 'changedAt', deletedAt: 'deletedAt' },
    });
    expect(facts.defaults.listed()).toBe(true);
    expect([facts.getters, facts.setters, facts.validators].map(Object.keys)).toEqual([
      ['loud'],
      ['loud'],
      ['title'],
    ]);
  },

  declaredForeignKeys() {
    const keys = internals.declaredForeignKeys(Page);
    expect(keys.map((key) => [key.foreignKey, key.relatedClassGetter()])).toEqual([['bookId', Book]]);
    expect(internals.declaredForeignKeys(Book)).toEqual([]);
  },

  hasHook() {
    const sequelize = unconnected();
    const model = sequelize.define('Hooked', {}, { hooks: { beforeCreate() {} } });
    sequelize.addHook('afterUpdate', () => undefined);
    const has = (name) => internals.hasHook(model, name);
    expect(['beforeCreate', 'afterUpdate', 'afterDestroy'].map(has)).toEqual([true, true, false]);
  },

  async runHooks() {
    const sequelize = unconnected();
    const model = sequelize.define(
      'Hooked',
      {},
      { hooks: { beforeCreate: async (calls) => void calls.push('model') } },
    );
    sequelize.addHook('beforeCreate', (calls) => void calls.push('connection'));
    const calls = [];
    await internals.runHooks(model, 'beforeCreate', calls);
    expect(calls).toEqual(['model', 'connection']);
  },

  isExpression() {
    expect(
      [fn('now'), col('id'), literal('1'), new Date(), { fn: 'now' }, DataType.NOW()].map(
        internals.isExpression,
      ),
    ).toEqual([true, true, true, false, false, false]);
  },

  async expressionSql() {
    const text = internals.expressionSql(Book, fn('upper', "it's"));
    expect(await app.rows(`SELECT ${text} AS value`)).toEqual([{ value: "IT'S" }]);
  },

  async whereSql() {
    await addBook("it's");
    await addBook('other');
    const where = { [Op.or]: [{ title: "it's" }, { id: 9 }] };
    expect(
      await app.rows(`SELECT b.id FROM "Books" b WHERE ${internals.whereSql(Book, where, 'b')}`),
    ).toEqual([{ id: 1 }]);
    expect(where[Op.or][0]).toEqual({ title: "it's" });
  },

  async selectSql() {
    const options = {
      attributes: ['id', 'title'],
      where: { title: 'one' },
      include: [{ association: 'pages' }],
    };
    const [sent] = await app.statements(() => Book.findAll(options));
    expect(`${internals.selectSql(Book, options)};`).toBe(sent);

    const Short = unconnected({ minifyAliases: true }).define('Short', {
      title: { type: DataType.TEXT, field: 'short_title' },
    });
    expect(internals.selectSql(Short, {})).toContain('"short_title" AS "title"');
  },

  async isAsLoaded() {
    await addBook();
    const page = await Page.findOne({ include: ['book'] });
    const asLoaded = (related) => internals.isAsLoaded(page, 'book', related);
    expect([page.book, await Book.findOne(), null].map(asLoaded)).toEqual([true, false, false]);
    page.set('book', null);
    expect(asLoaded(page.book)).toBe(false);
  },

  async skipCallbacksOfFailedCommit() {
    const { warn } = console;
    console.warn = () => undefined;
    const ran = [];
    for (const guarded of [false, true]) {
      const transaction = await app.sequelize.transaction();
      if (guarded) internals.skipCallbacksOfFailedCommit(transaction);
      transaction.afterCommit(() => void ran.push(guarded));
      const repeats =
        'CREATE TEMP TABLE once (n int UNIQUE INITIALLY DEFERRED); INSERT INTO once VALUES (1), (1)';
      await app.sequelize.query(repeats, { transaction });
      await failure(transaction.commit());
    }
    console.warn = warn;
    expect(ran).toEqual([false]);
  },

  instanceOver() {
    const row = { id: 1, title: 'new' };
    const book = internals.instanceOver(Book, row, { id: 1, title: 'old' });
    expect([book.isNewRecord, book.loud, book.previous('title')]).toEqual([false, 'NEW', 'old']);
    book.loud = 'SET';
    expect(row).toEqual({ id: 1, title: 'set' });
    expect(internals.instanceOver(Book, {}, undefined).isNewRecord).toBe(true);
  },

  valuesOf() {
    expect(internals.valuesOf(Book.build({ loud: 'A' }))).toEqual({
      id: null,
      title: 'a',
      listed: true,
      revision: 0,
    });
  },

  async changedNames() {
    const book = await addBook();
    book.title = 'two';
    expect([...internals.changedNames(book)]).toEqual(['title']);
    internals.changedNames(book).clear();
    await book.save();
    expect(await titles()).toEqual(['one']);
  },

  async markSaved() {
    const book = Book.build({ id: 1, title: 'one' });
    internals.markSaved(book);
    expect([book.isNewRecord, book.changed(), book.previous('title')]).toEqual([false, false, 'one']);
    expect(await app.statements(() => book.save())).toEqual([]);
  },

  attachRelated() {
    const book = Book.build({ title: 'one' });
    internals.attachRelated(book, 'pages', [Page.build({ id: 4 })]);
    expect(book.pages[0].id).toBe(4);
    expect(book.get({ plain: true }).pages).toStrictEqual([{ id: 4 }]);
  },

  markIncomplete() {
    const book = Book.build();
    internals.markIncomplete(book, 'pages');
    expect(['pages', 'other'].map((name) => internals.loadedWith(book, name).incomplete)).toEqual([
      true,
      false,
    ]);
  },

  async loadedWith() {
    await addBook();
    const load = async (options) =>
      internals.loadedWith(await Book.findOne({ include: [{ association: 'pages', ...options }] }), 'pages');
    expect(await load({})).toEqual({ where: undefined, incomplete: false });
    expect(await load({ where: { id: 1 } })).toEqual({ where: { id: 1 }, incomplete: false });
    expect((await load({ limit: 1 })).incomplete).toBe(true);
    expect((await load({ include: [{ association: 'book', required: true }] })).incomplete).toBe(true);
  },

  async wasIncludedBySequelize() {
    await addBook();
    const [included, attached] = [await Book.findOne({ include: ['pages'] }), await Book.findOne()];
    internals.attachRelated(attached, 'pages', []);
    expect([included, attached].map((book) => internals.wasIncludedBySequelize(book, 'pages'))).toEqual([
      true,
      false,
    ]);
  },

  forgetValue() {
    const book = Book.build({ id: 1, title: 'one' }, { isNewRecord: false, raw: true });
    internals.forgetValue(book, 'title');
    expect([book.title, book.previous('title'), 'title' in book.toJSON()]).toEqual([
      undefined,
      undefined,
      false,
    ]);
  },

  limitGetters() {
    const book = Book.build({ title: 'one' });
    expect(book.toJSON()).toHaveProperty('loud');
    internals.limitGetters(book, ['title']);
    expect(book.toJSON()).not.toHaveProperty('loud');
  },

  async ambientTransaction() {
    const storage = new AsyncLocalStorage();
    BaseSequelize.useCLS({
      run: (work) => storage.run(new Map(storage.getStore()), work),
      bind: (work) => work,
      get: (key) => storage.getStore()?.get(key),
      set: (key, value) => storage.getStore()?.set(key, value),
    });
    try {
      expect(internals.ambientTransaction(app.sequelize)).toBeUndefined();
      await app.sequelize.transaction(async (transaction) => {
        expect(internals.ambientTransaction(app.sequelize)).toBe(transaction);
        expect(internals.ambientTransaction(unconnected())).toBeUndefined();
      });
    } finally {
      delete BaseSequelize._cls;
    }
  },

  async sequelizeOf() {
    expect(await app.sequelize.transaction(async (transaction) => internals.sequelizeOf(transaction))).toBe(
      app.sequelize,
    );
  },

  async clientOf() {
    await addBook();
    const transaction = await app.sequelize.transaction();
    await internals.clientOf(transaction).query(`UPDATE "Books" SET book_title = 'two'`);
    const { title } = await Book.findOne({ transaction });
    await transaction.rollback();
    expect([title, await titles(), internals.clientOf(transaction)]).toEqual(['two', ['one'], undefined]);
  },

  async markAfterCommit() {
    const calls = [];
    await app.sequelize.transaction(async (transaction) => {
      transaction.afterCommit(() => calls.push('before'));
      const forget = internals.markAfterCommit(transaction);
      transaction.afterCommit(() => calls.push('forgotten'));
      forget();
      transaction.afterCommit(() => calls.push('after'));
    });
    expect(calls).toEqual(['before', 'after']);
  },

  async discardClient() {
    const sequelize = new Sequelize(app.url, { pool: { max: 1 }, logging: false });
    const pool = sequelize.connectionManager;
    const borrow = async (use = (_client) => undefined) => {
      const client = await pool.getConnection({});
      use(client);
      pool.releaseConnection(client);
      return client.processID;
    };
    const [first, second, third] = [await borrow(), await borrow(internals.discardClient), await borrow()];
    await sequelize.close();
    expect(second).toBe(first);
    expect(third).not.toBe(first);
  },

  async observeStatement() {
    const events = [];
    const sequelize = unconnected({ logging: (line) => events.push(line) });
    sequelize.addHook('beforeQuery', (_, query) => void events.push(`before ${query.sql}`));
    sequelize.addHook('afterQuery', (options) => void events.push(`after ${options.bind}`));
    const statement = { client: {}, text: 'SELECT $1', values: [7], transaction: undefined };
    const observed = ['before SELECT $1', 'Executing (default): SELECT $1', 'after 7'];

    expect(await internals.observeStatement(sequelize, statement, async () => 'rows')).toBe('rows');
    const failing = internals.observeStatement(sequelize, statement, () =>
      Promise.reject(new Error('refused')),
    );
    expect((await failure(failing)).message).toBe('refused');
    expect(events).toEqual([...observed, ...observed]);
  },

  async declaredIndexes() {
    const [{ name, sql }] = internals.declaredIndexes(Book);
    await app.sequelize.transaction((transaction) =>
      app.sequelize.query(`DROP INDEX ${name}; ${sql}`, { transaction }),
    );
    const [{ indexdef }] = await app.rows(`SELECT indexdef FROM pg_indexes WHERE indexname = 'by_title'`);
    expect(indexdef).toMatch(/\(book_title\)$/);
  },

  async outermostOf() {
    await app.sequelize.transaction(async (outer) => {
      const inner = await app.sequelize.transaction({
        transaction: await app.sequelize.transaction({ transaction: outer }),
      });
      expect(internals.outermostOf(inner)).toBe(outer);
      expect(internals.outermostOf(outer)).toBe(outer);
    });
  },

  async isolationLevelOf() {
    const levelIn = (options) =>
      app.sequelize.transaction(options, async (own) => internals.isolationLevelOf(own));
    expect([await levelIn({}), await levelIn({ isolationLevel: 'SERIALIZABLE' })]).toEqual([
      null,
      'SERIALIZABLE',
    ]);
  },

  async guardConnects() {
    const sequelize = new Sequelize(app.url, { logging: false });
    const failures = [];
    internals.guardConnects(sequelize, (error) => failures.push(error.message));
    const client = await sequelize.connectionManager.getConnection();
    client.emit('error', new Error('Broken'));
    await sequelize.close();
    expect(failures).toEqual(['Broken']);
  },

  hasQueryHooks() {
    const sequelize = new Sequelize(app.url);
    expect(internals.hasQueryHooks(sequelize)).toBe(false);
    sequelize.addHook('afterQuery', () => undefined);
    expect(internals.hasQueryHooks(sequelize)).toBe(true);
  },

  hasOwnTransactions() {
    const [ours, theirs] = [new Sequelize(app.url), new Sequelize(app.url)];
    theirs.transaction = theirs.transaction.bind(theirs);
    for (const sequelize of [ours, theirs]) internals.interceptSequelize(sequelize, {});
    expect([ours, theirs].map(internals.hasOwnTransactions)).toEqual([false, true]);
  },

  async wasRolledBack() {
    await app.sequelize.transaction(async (outer) => {
      const middle = await app.sequelize.transaction({ transaction: outer });
      const inner = await app.sequelize.transaction({ transaction: middle });
      await inner.commit();
      expect(internals.wasRolledBack(inner)).toBe(false);
      await middle.rollback();
      expect([outer, middle, inner].map(internals.wasRolledBack)).toEqual([false, true, true]);
    });
  },

  async afterStatement() {
    const sequelize = new Sequelize(app.url, { logging: false });
    const heard = [];
    internals.afterStatement(sequelize, (text, command) => heard.push([text, command]));
    const transaction = await sequelize.transaction();
    await failure(sequelize.query('SELECT 1 / 0', { transaction }));
    await transaction.commit();
    await sequelize.close();
    expect(heard.map(([text]) => text)).not.toContain('SELECT 1 / 0');
    expect(heard.at(-1)).toEqual(['COMMIT;', 'ROLLBACK']);
  },
};

test.each(Object.keys(tests))('%s', (name) => tests[name]());

test('no export is without a test', () => {
  const tested = [...Object.keys(tests), ...testedBySubject];
  expect(Object.keys(internals).filter((name) => !tested.includes(name))).toEqual([]);
});
