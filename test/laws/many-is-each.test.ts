// updateMany and removeMany do what update and remove would do to each row that a read with their filter returns.
import { Dice } from '../generated/dice.js';
import { generateFilter, queryString } from '../generated/requests/queries.js';
import { served } from '../generated/schema/declare.js';
import { describeSchema } from '../generated/schema/describe-schema.js';
import { seeds } from '../generated/site.js';
import { generateRichSchema, generateTables, publicName } from './support/schemas.js';
import { contexts, useRichSites } from './support/site.js';
import { traits } from './support/traits.js';

const serve = useRichSites();
const compared = { all: 0, written: 0 };

function generateValues(dice, entity) {
  const names = ['amount', ...dice.some(entity.traits, 0.3).map((name) => traits[name].column)];
  const valueOf = (name) => (name === 'card' ? 'new' : dice.pick([2, 4, null, { increment: 2 }]));
  return {
    ...(dice.chance(0.3) && !entity.uniques.length && { label: 'same' }),
    ...Object.fromEntries(names.map((name) => [name, valueOf(name)])),
  };
}

/** The same steps by the services, as server code or for a caller, and by a controller. */
function throughServices(site, entity, dice) {
  const model = site.models[entity.name];
  const options = dice.pick([{}, { context: contexts.a }, { context: contexts.admin }]);
  return {
    name: JSON.stringify(options),
    find: async (filter) =>
      (await site.query.find(model, { filter }, options)).map((row) =>
        Object.fromEntries(entity.key.map((name) => [name, row[name]])),
      ),
    many: (filter, values) =>
      values
        ? site.embed.updateMany(model, filter, values, options)
        : site.embed.removeMany(model, filter, options),
    one: (key, values) =>
      values
        ? site.embed.update(model, { ...key, ...values }, options)
        : site.embed.remove(model, key, options),
  };
}

function throughRoutes(site, entity, dice) {
  const { path } = dice.pick(entity.controllers);
  const caller = dice.pick(['a', 'admin']);
  const send = async (method, rest, values) => {
    const renamed = Object.entries(values ?? {}).map(([name, value]) => [publicName(entity, name), value]);
    const body = values && Object.fromEntries(renamed);
    const answer = await site.send({ method, path: `/${path}${rest}`, body, caller });
    if (!answer.ok) throw Object.assign(new Error(answer.text), { status: answer.status });
    return answer.body;
  };
  return {
    name: `/${path} as ${caller}`,
    find: async (filter) =>
      (await send('GET', queryString({ filter, limit: 100 }))).map((row) =>
        entity.key.map((name) => encodeURIComponent(row[name])).join(),
      ),
    many: (filter, values) => send(values ? 'PATCH' : 'DELETE', queryString({ filter }), values),
    one: (key, values) => send(values ? 'PATCH' : 'DELETE', `/${key}`, values),
  };
}

/** One write raises a row's version once, however many of its parts change. */
function withRaisedVersions(stored, before) {
  return Object.entries(stored).map(([name, rows]) => [
    name,
    rows.map(({ version, ...row }) => ({ ...row, isRaised: version > before })),
  ]);
}

test.each(seeds({ seed: 1, numRuns: 4 }))('schema %i: many is each', async (seed) => {
  const dice = new Dice(seed);
  const schema = generateRichSchema(dice, { afterFindRows: 0.5 });
  await serve(schema, async (site) => {
    const tables = generateTables(dice, schema);
    for (const row of Object.values(tables).flat()) if ('version' in row) row.version = 1;
    for (let round = 0; round < 12; round++) {
      const entity = dice.pick(served(schema));
      const path = dice.pick([throughServices, throughRoutes])(site, entity, dice);
      const filter = generateFilter(dice, entity, dice.between(0, 2));
      const values = dice.chance(0.5) ? generateValues(dice, entity) : undefined;

      const found = await site.outcome(tables, () => path.find(filter));
      const many = await site.outcome(tables, () => path.many(filter, values));
      const keys = found.answer ?? [];
      const each = (order) =>
        site.outcome(tables, async () => {
          if (found.error) throw found.error;
          // One delete can take along a row that is found too.
          for (const [index, key] of order.entries())
            await path.one(key, values).catch((error) => {
              if (values || index === 0 || error.status !== 404) throw error;
            });
          return { count: keys.length };
        });
      const shown = ({ answer, error, stored }) =>
        error ? { isRefused: error.status < 500 } : { answer, stored: withRaisedVersions(stored, 1) };

      if (many.error) expect(many.stored).toEqual(found.stored);
      // Values are checked even when no row is found.
      if (many.error?.status < 500 && keys.length === 0) continue;
      let expected = shown(await each(keys));
      for (let tries = 0; tries < 8 && JSON.stringify(expected) !== JSON.stringify(shown(many)); tries++)
        expected = shown(await each(tries === 0 ? keys.toReversed() : dice.shuffle(keys)));
      try {
        expect(shown(many)).toEqual(expected);
      } catch (error) {
        const call = JSON.stringify({ entity: entity.name, filter, values, keys });
        error.message += `\n${path.name} ${call}\n${many.error?.message}\n${describeSchema(schema)}`;
        throw error;
      }
      compared.all++;
      if (many.answer?.count > 0) compared.written++;
    }
  });
});

test('many of those calls wrote rows', () => {
  expect(compared.written).toBeGreaterThanOrEqual(compared.all / 5);
});
