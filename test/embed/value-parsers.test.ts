import fc from 'fast-check';
import pg from 'pg';
import { describeType } from '../../libs/resources/src/catalog/field-type.js';
import { Misfit } from '../../libs/resources/src/sql/values/misfit.js';
import { sameValue } from '../../libs/resources/src/sql/values/compare-values.js';
import { parseValue } from '../../libs/resources/src/sql/values/parse-value.js';
import { listText, valueText } from '../../libs/resources/src/sql/values/value-text.js';
import { createScratchDatabase } from '../support/database.js';

const like = (pattern) => fc.stringMatching(pattern);
const text = fc.oneof(fc.string({ unit: 'binary', maxLength: 6 }), like(/^(NULL|[ "\\{},a]{0,5})$/));
const number = fc.oneof(
  fc.integer(),
  fc.double(),
  fc.bigInt(),
  like(/^ ?[+-]?[0159]{1,11}(\.[059]{0,3})?(e-?\d)?$/),
);
const moment = fc.oneof(fc.date(), like(/^[0129]\d{3}-[01]\d-[0-3]\d(T[0-2]\d:[0-6]\d(Z|[+-][01]\d)?)?$/));
const list = (element) => fc.array(element, { maxLength: 3 });

const inputs = {
  SMALLINT: fc.oneof(number, fc.integer({ min: -40000, max: 40000 })),
  INTEGER: number,
  BIGINT: number,
  NUMERIC: number,
  REAL: number,
  'DOUBLE PRECISION': number,
  TEXT: text,
  'VARCHAR(3)': text,
  'CHAR(3)': text,
  BOOLEAN: fc.constantFrom(true, 0, 'yes', ' F ', 'maybe'),
  'TIMESTAMP WITH TIME ZONE': moment,
  DATE: moment,
  TIME: like(/^[0-2]?\d:[0-6]\d(:[0-6]\d)?$/),
  UUID: fc.oneof(fc.uuid(), like(/^[\dA-F]{31,32}$/)),
  JSONB: fc.jsonValue({ stringUnit: 'binary', maxDepth: 2 }),
  BYTEA: fc.oneof(fc.uint8Array(), text),
  MACADDR: like(/^([\dA-F]{2}[:-]?){5,6}$/),
  'TEXT[]': list(fc.oneof(text, fc.constant(null))),
  'INTEGER[]': list(fc.oneof(fc.nat(), fc.constant(null), list(fc.oneof(fc.nat(), list(fc.nat()))))),
};

// As the writer reads them: exact numbers and days stay text.
const types = {
  getTypeParser: (oid) => (oid === pg.types.builtins.DATE ? String : pg.types.getTypeParser(oid)),
};
let database, client;
beforeAll(async () => {
  database = await createScratchDatabase();
  client = new pg.Client({ connectionString: database.url, types });
  await client.connect();
  await client.query(`SET TimeZone = 'UTC'`);
});
afterAll(async () => {
  await client.end();
  await database.drop();
});

it.each(Object.keys(inputs))('PostgreSQL reads each accepted %s as it was parsed', async (name) => {
  const type = describeType(name, (same) => same, '');
  const accepted = fc
    .sample(inputs[name], { seed: 1, numRuns: 400 })
    .map((input) => parseValue(type, input, true))
    .filter((value) => !(value instanceof Misfit));
  expect(accepted.length).toBeGreaterThan(20);

  const { rows } = await client.query(`SELECT sent::${name} AS stored FROM unnest($1::text[]) sent`, [
    listText(type, accepted),
  ]);
  const altered = accepted.filter((value, index) => !sameValue(type, value, rows[index].stored));
  expect(altered.map((value) => valueText(type, value))).toEqual([]);
});
