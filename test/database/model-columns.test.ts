import { DataTypes } from 'sequelize';
import { entity, failure, issues, useTables } from './support.js';

const Abstract = DataTypes.ABSTRACT.prototype.constructor;

class Sealed extends Abstract {
  key = 'SEALED';
  toSql = () => 'TEXT';
  _stringify = (value) => `sealed:${JSON.stringify(value)}`;
  validate(value) {
    if (value === 'bad') throw new Error('That cannot be sealed.');
  }
}

class Shouted extends Abstract {
  key = 'SHOUTED';
  toSql = () => 'TEXT';
  _sanitize = (value) => value?.trim();
  _bindParam = (value, { bindParam }) => `upper(${bindParam(value)}) || ${bindParam('!')}`;
}

class Cents extends Abstract {
  static key = 'CENTS';
  static types = { postgres: ['numeric'] };
  static parse = (text) => ({ cents: Math.round(text * 100) });
  static extend = (type) => type;
  key = 'CENTS';
  toSql = () => 'NUMERIC';
  _stringify = ({ cents }) => (cents / 100).toFixed(2);
}
DataTypes.postgres.CENTS = Cents;
afterAll(() => delete DataTypes.postgres.CENTS);

const Vault = entity('vaults', {
  sealed: { type: new Sealed() },
  shouted: { type: new Shouted() },
  price: { type: new Cents() },
});
const Jar = entity('jars', {
  shelfId: { type: DataTypes.INTEGER, field: 'shelf_id' },
  shelf_id: DataTypes.INTEGER,
});
const Member = entity(
  'members',
  {
    login: {
      type: DataTypes.TEXT,
      field: 'login_name',
      unique: { name: 'one_login', msg: 'Pick another login' },
    },
    club: { type: DataTypes.TEXT, unique: { name: 'seat', msg: 'That seat is taken' } },
    seat: { type: DataTypes.TEXT, unique: { name: 'seat', msg: 'That seat is taken' } },
    mail: DataTypes.TEXT,
  },
  { indexes: [{ name: 'by_mail', unique: true, fields: ['mail'], msg: 'That address is in use' }] },
);

const t = useTables({
  tables: '',
  entities: [Vault, Jar, Member],
  sequelize: { synchronize: true, typeValidation: true },
});

/** What is stored by Sequelize, and then by us. */
async function storedByBoth(model, rows, edits) {
  const stored = [];
  for (const bySequelize of [true, false]) {
    await t.reset();
    if (bySequelize) for (const row of rows) await model.create(row);
    else await t.embed.insertMany(model, rows);
    const inserted = await t.stored(`SELECT r::text FROM ${model.name} r ORDER BY id`);
    if (bySequelize) for (const { id, ...edit } of edits) await (await model.findByPk(id)).update(edit);
    else await t.embed.upsertMany(model, edits);
    stored.push([inserted, await t.stored(`SELECT r::text FROM ${model.name} r ORDER BY id`)]);
  }
  return stored;
}

describe("a data type of the application's own", () => {
  const rows = [
    { sealed: 'a', shouted: ' hi ', price: { cents: 150 } },
    { sealed: { b: 1 }, shouted: 'ho' },
    { sealed: 5, price: { cents: 1 } },
    {},
  ];

  test('stores what it does under Sequelize', async () => {
    const edits = [
      { id: 1, sealed: 'b', shouted: 'x' },
      { id: 2, price: { cents: 7 } },
      { id: 3, sealed: null },
      { id: 4, sealed: [1], shouted: 'y' },
    ];
    const [expected, actual] = await storedByBoth(Vault, rows, edits);
    expect(actual).toEqual(expected);
    expect(actual[0][0]).toEqual(['(1,"sealed:""a""",HI!,1.50)']);
  });

  test('is read, filtered and written back as under Sequelize', async () => {
    await t.reset();
    await t.embed.insertMany(Vault, rows);
    const read = await t.query.find(Vault, { sort: ['id'] });
    expect(read).toEqual(await Vault.findAll({ raw: true, order: ['id'] }));
    expect(read[0].price).toEqual({ cents: 150 });
    expect(await t.query.find(Vault, { filter: { sealed: 'a' } })).toEqual([read[0]]);
    expect(await t.writes(() => t.embed.upsertMany(Vault, read))).toEqual([]);
  });

  test('refuses a value at its field', async () => {
    await expect(Vault.create({ sealed: 'bad' })).rejects.toThrow('That cannot be sealed.');
    const error = await failure(t.embed.insert(Vault, { sealed: 'bad', shouted: 5 }));
    expect(issues(error)).toEqual(['/sealed invalid_value', '/shouted invalid_value']);
    expect(error.errors[0].message).toBe('That cannot be sealed.');
  });
});

test('two attributes on one column store what they do under Sequelize', async () => {
  const rows = [{ shelfId: 1 }, { shelf_id: 2 }, { shelfId: 3, shelf_id: 3 }, {}];
  const [expected, actual] = await storedByBoth(Jar, rows, [
    { id: 1, shelf_id: 5 },
    { id: 2, shelfId: 6 },
    { id: 3, shelfId: 7, shelf_id: 3 },
  ]);
  expect(actual).toEqual(expected);
});

test.each([
  [{ login: 'a' }, 'Pick another login'],
  [{ club: 'c', seat: 's' }, 'That seat is taken'],
  [{ mail: 'm' }, 'That address is in use'],
])("a repeated %j gets the model's message", async (values, message) => {
  await Member.create(values);
  const { code, errors } = await failure(t.embed.insert(Member, values));
  expect([code, errors[0].message]).toEqual(['unique_violation', message]);
});
