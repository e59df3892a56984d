import { Dice } from '../generated/dice.js';
import { keyOf, liveRows, targetOf } from '../generated/model/rows.js';
import { seeds } from '../generated/site.js';
import { generateRichSchema, generateTables } from './support/schemas.js';
import { contexts, useRichSites } from './support/site.js';

const serve = useRichSites();

/** The rows that the policy of `row` is judged on: its parent, and on up as long as they inherit. */
function parentsOf(tables, entity, row) {
  const parent = entity.tenancy === 'inherited' && targetOf(tables, entity.parentKey, row);
  if (!parent) return [];
  const { target } = entity.parentKey;
  return [{ entity: target, row: parent }, ...parentsOf(tables, target, parent)];
}

/** Whether another transaction would have to wait before it changes the row. */
function isLocked(site, { entity: { name, key, prefix }, row }) {
  const isRow = key.map((part, index) => `"${prefix}${part}" = $${index + 1}`).join(' AND ');
  const values = key.map((part) => row[part]);
  return site.sql(`SELECT FROM "${name}" WHERE ${isRow} FOR NO KEY UPDATE NOWAIT`, values).then(
    () => false,
    ({ code }) => code === '55P03',
  );
}

/** A schema in which some entity that has rows of its own inherits its policy. */
function schemaWithHeirs(dice) {
  const schema = generateRichSchema(dice, { all: 0.1 });
  const heirs = schema.filter(({ tenancy, isLink }) => tenancy === 'inherited' && !isLink);
  return heirs.length > 0 ? { schema, heirs } : schemaWithHeirs(dice);
}

test.each(seeds({ seed: 1, numRuns: 5 }))(
  'schema %i: the parents that a write was judged on are locked until its commit',
  async (seed) => {
    const dice = new Dice(seed);
    const { schema, heirs } = schemaWithHeirs(dice);
    await serve(schema, async (site) => {
      const tables = generateTables(dice, schema);
      await site.load(tables);
      let accepted = 0;
      for (const entity of heirs) {
        const model = site.models[entity.name];
        const { column } = entity.parentKey;
        for (const row of liveRows(tables, entity)) {
          const newKey = entity.key.flatMap((name) =>
            entity.columns[name] === 'serial'
              ? []
              : [[name, entity.columns[name] === 'text' ? dice.fresh('new') : 900]],
          );
          const writes = {
            update: { ...keyOf(entity, row), label: dice.fresh('edited') },
            insert: { ...Object.fromEntries(newKey), [column]: row[column] },
            remove: keyOf(entity, row),
          };
          for (const [method, input] of Object.entries(writes)) {
            const transaction = await site.sequelize.transaction();
            try {
              const options = { context: contexts[row.owner], transaction };
              const error = await site.embed[method](model, input, undefined, options).then(
                () => undefined,
                (failure) => failure,
              );
              expect(error?.status ?? (error ? 500 : 200)).toBeLessThan(500);
              if (error) continue;
              accepted++;
              for (const parent of parentsOf(tables, entity, row))
                expect([method, entity.name, parent.entity.name, await isLocked(site, parent)]).toContain(
                  true,
                );
            } finally {
              await transaction.rollback();
            }
          }
        }
      }
      expect(accepted).toBeGreaterThan(0);
    });
  },
);
