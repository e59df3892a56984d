import { Dice } from '../generated/dice.js';
import { served } from '../generated/schema/declare.js';
import { seeds } from '../generated/site.js';
import { generateRichSchema, generateTables, publicName } from './support/schemas.js';
import { contexts, useRichSites } from './support/site.js';

const serve = useRichSites();

test.each(seeds({ seed: 1, numRuns: 6 }))(
  'schema %i: a controller lists the rows that the service finds in its scope',
  async (seed) => {
    const dice = new Dice(seed);
    const schema = generateRichSchema(dice);
    await serve(schema, async (site) => {
      await site.load(generateTables(dice, schema));
      for (const entity of served(schema)) {
        for (const { path, options } of entity.controllers) {
          const caller = dice.pick(Object.keys(contexts));
          const { status, body } = await site.send({ path: `/${path}`, caller });
          const query = options.scope ? { scope: options.scope } : {};
          const found = await site.query.find(site.models[entity.name], query, { context: contexts[caller] });
          expect(status).toBe(200);
          expect(body.map((row) => entity.key.map((name) => row[publicName(entity, name)]))).toEqual(
            found.map((row) => entity.key.map((name) => row[name])),
          );
        }
      }
    });
  },
);
