/*
 * Applications with generated schemas, for tests that compare the package with itself or with plain SQL.
 *
 *   const serve = useRichSites();
 *   test.each(seeds({ seed: 1, numRuns: 6 }))('schema %i: ...', async (seed) => {
 *     const dice = new Dice(seed);
 *     const schema = generateRichSchema(dice, { afterFindRows: 0.8 });
 *     await serve(schema, async (site) => {
 *       const tables = generateTables(dice, schema);
 *       const entity = dice.pick(served(schema));
 *       const { path } = dice.pick(entity.controllers);
 *       const byHttp = await site.outcome(tables, () => site.send({ path: `/${path}`, caller: 'admin' }));
 *       const byService = await site.outcome(tables, () =>
 *         site.query.find(site.models[entity.name], {}, { context: contexts.admin }),
 *       );
 *       expect(byHttp.stored).toEqual(byService.stored);
 *     });
 *   });
 *
 * A site also has `embed`, `serializer`, `app`, `sequelize`, `url` and `databaseUrl`, and by plain SQL `load(tables)`,
 * `read()` and `sql(text, values)`. A column is named `entity.prefix + attribute`. `traits.ts` lists what a model may
 * have, and `test/generated/requests` makes documents, filters and writes for these schemas too.
 */
import { EmbedService, QueryService, SerializerService } from 'nestjs-sequelize-resources';
import { useSites } from '../../generated/site.js';

/** A request is made by `a`, unless its `caller` names another of these. */
export const contexts = {
  a: { tenant: 'a', tags: [] },
  b: { tenant: 'b', tags: [] },
  admin: { tenant: 'a', tags: ['admin'] },
};

/** Gives `serve(schema, work)`. `resources` go to `forRoot`. */
export function useRichSites(resources = {}) {
  const serve = useSites({ context: ({ headers }) => contexts[headers['x-caller']], ...resources });
  return (schema, work) =>
    serve(schema, (site) =>
      work({
        ...site,
        embed: site.app.get(EmbedService),
        query: site.app.get(QueryService),
        serializer: site.app.get(SerializerService),
        send: ({ caller = 'a', headers = {}, ...request }) =>
          site.send({ ...request, headers: { 'x-caller': caller, ...headers } }),
        outcome: (tables, call) => outcome(site, tables, call),
      }),
    );
}

/** Loads `tables` and makes the call. Gives its `answer` or its `error`, and what is `stored` then, in a steady form. */
async function outcome(site, tables, call) {
  await site.load(tables);
  const result = await call().then(
    (answer) => ({ answer }),
    (error) => ({ error }),
  );
  return { ...result, stored: steady(await site.read()) };
}

/** A copy as JSON without what differs between two runs of one call: `xmin` goes, and recent times become "now". */
export function steady(value) {
  const text = JSON.stringify(value ?? null, (name, inner) => (name === 'xmin' ? undefined : inner));
  return JSON.parse(text.replace(/20(2[2-9]|[3-9]\d)-\d\d-\d\dT[\d:.]+(Z|[+-]\d\d:\d\d)/g, 'now'));
}
