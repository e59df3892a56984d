import { jest } from '@jest/globals';
import pg from 'pg';
import { Dice } from '../generated/dice.js';
import { generateWrite } from '../generated/requests/writes.js';
import { expectNone, seeds } from '../generated/site.js';
import { Tally } from '../generated/tally.js';
import { generateRichSchema, generateTables } from './support/schemas.js';
import { steady, useRichSites } from './support/site.js';

// Low enough for some results to be near it, and some beyond.
const serve = useRichSites({ limits: { responseBytes: 2500 } });
const tally = new Tally();

/** The errors that the server sends, which are those that it logs. */
function watchServerErrors() {
  const errors = [];
  const { emit } = pg.Connection.prototype;
  jest.spyOn(pg.Connection.prototype, 'emit').mockImplementation(function (event, ...messages) {
    if (event === 'errorMessage') errors.push(messages[0].message);
    return emit.call(this, event, ...messages);
  });
  return errors;
}

afterEach(() => jest.restoreAllMocks());

/** Ways in which the application's code can fail only once a row is stored. */
const saboteurs = {
  computed: (entity, fail) => (entity.schemas = { default: { computed: { extra: fail } } }),
  fields: (entity, fail) => (entity.schemas = { default: { fields: (row) => ({ ...row, extra: fail() }) } }),
  format: (entity, fail) => (entity.fieldRules.label = { format: (label) => fail() ?? label }),
  getter: (entity, fail) =>
    (entity.columnOptions.label = {
      get() {
        return (this.isNewRecord ? undefined : fail()) ?? this.getDataValue('label');
      },
    }),
};

test.each(seeds({ seed: 1, numRuns: 6 }))(
  'schema %i: a failure stores nothing, and a success is quiet',
  async (seed) => {
    const dice = new Dice(seed);
    const schema = generateRichSchema(dice, { all: seed % 2 === 0 ? 0.3 : 0 });
    let isArmed = false;
    const fail = () => {
      if (isArmed) throw new Error('From the application');
    };
    for (const entity of schema.filter(({ isLink }) => !isLink && dice.chance(0.6)))
      dice.pick(Object.values(saboteurs))(entity, fail);

    await serve(schema, async (site) => {
      const errors = watchServerErrors();
      for (let step = 0; step < 24; step++) {
        const tables = generateTables(dice, schema);
        const { kind, method, path, body } = generateWrite(dice, schema, tables);
        const request = {
          method,
          path,
          body: body && dice.chance(0.3) && !Array.isArray(body) ? { label: 'x' } : body,
        };
        await site.load(tables);
        const before = steady(await site.read());
        isArmed = dice.chance(0.4);
        errors.length = 0;
        const answer = await site.send(request);
        isArmed = false;

        const isUnchanged = JSON.stringify(steady(await site.read())) === JSON.stringify(before);
        const problems = answer.ok
          ? errors.map((error) => `The server logged: ${error}`)
          : isUnchanged
            ? []
            : ['Rows changed'];
        expectNone(problems, { schema, tables, request, answer });
        tally.add(kind, answer.ok);
      }
    });
  },
);

test('both outcomes are common', () => {
  expect(tally.share).toBeGreaterThan(0.15);
  expect(tally.share).toBeLessThan(0.85);
});
