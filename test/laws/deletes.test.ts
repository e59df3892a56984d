import { Dice } from '../generated/dice.js';
import { owns } from '../generated/model/deleting.js';
import { heldRows, isLive, keyOf, keyText, liveRows } from '../generated/model/rows.js';
import { served } from '../generated/schema/declare.js';
import { seeds } from '../generated/site.js';
import { inOneInstant } from '../support/frozen-clock.js';
import { generateRichSchema, generateTables } from './support/schemas.js';
import { useRichSites } from './support/site.js';

const serve = useRichSites();

const holderOf = (relation) => relation.through ?? relation.target;
const nameOf = (entity, row) => `${entity.name} ${keyText(entity, row)}`;

/** The rows that a soft delete takes: the row, and what it owns through `relations` and so on down. */
function taken(tables, entity, row, relations = entity.relations.filter(owns), found = new Map()) {
  if (!entity.paranoid || !isLive(row) || found.has(nameOf(entity, row))) return found;
  found.set(nameOf(entity, row), { entity, row });
  for (const relation of relations.filter(({ embedded }) => (embedded?.orphans ?? 'delete') === 'delete'))
    for (const child of heldRows(tables, relation, row))
      taken(tables, holderOf(relation), child, undefined, found);
  return found;
}

const binned = (schema, tables) =>
  schema
    .flatMap((entity) => tables[entity.name].filter((row) => !isLive(row)).map((row) => nameOf(entity, row)))
    .sort();

const apartFromStamps = (tables) =>
  JSON.parse(
    JSON.stringify(tables, (name, value) =>
      ['xmin', 'version', 'updatedAt'].includes(name) ? undefined : value,
    ),
  );

/** Runs `work` for a few live rows of each paranoid entity, those that own most first. */
function forBinnableRows(seed, work) {
  const dice = new Dice(seed);
  const schema = generateRichSchema(dice, { all: 0.15 });
  for (const entity of schema.filter(() => dice.chance(0.75))) {
    entity.paranoid = true;
    for (const name of ['createdAt', 'updatedAt', 'deletedAt']) entity.columns[name] = 'timestamptz';
  }
  return serve(schema, async (site) => {
    const tables = generateTables(dice, schema);
    for (const entity of served(schema).filter(({ paranoid }) => paranoid)) {
      const size = (row) => taken(tables, entity, row).size;
      for (const row of liveRows(tables, entity)
        .toSorted((a, b) => size(b) - size(a))
        .slice(0, 2)) {
        await site.load(tables);
        const call = (method, { entity: { name, key }, row: target }, include?) =>
          site.embed[method](site.models[name], keyOf({ key }, target), include);
        await work({ dice, schema, site, tables, entity, row, call });
      }
    }
  });
}

test.each(seeds({ seed: 1, numRuns: 4 }))(
  'schema %i: a restore undoes just what the delete did, whatever either includes',
  (seed) =>
    forBinnableRows(seed, ({ dice, schema, site, tables, entity, row, call }) =>
      inOneInstant(async () => {
        const lists = entity.relations.filter(
          (relation) => relation.kind !== 'belongsTo' && holderOf(relation) !== entity,
        );
        const included = dice.some(lists, 0.4);
        const relations = [...entity.relations.filter(owns), ...included];
        const earlier = dice.pick([...taken(tables, entity, row, relations).values()].slice(1));
        if (earlier && !taken(tables, earlier.entity, earlier.row).has(nameOf(entity, row)))
          await call('remove', earlier);

        const before = await site.read();
        const stored = before[entity.name].find((other) => keyText(entity, other) === keyText(entity, row));
        await call(
          'remove',
          { entity, row },
          included.map(({ name }) => name),
        );
        expect(binned(schema, await site.read())).toEqual(
          [...binned(schema, before), ...taken(before, entity, stored, relations).keys()].sort(),
        );
        await call('restore', { entity, row }, dice.pick([undefined, []]));
        expect(apartFromStamps(await site.read())).toEqual(apartFromStamps(before));
      }),
    ),
);

test.each(seeds({ seed: 11, numRuns: 3 }))(
  'schema %i: every controller deletes and restores the same rows',
  (seed) =>
    forBinnableRows(seed, async ({ dice, schema, site, tables, entity, row }) => {
      const [deleting, restoring] = dice
        .shuffle(entity.controllers)
        .map(({ path }) => `/${path}/${keyText(entity, row)}`);
      const caller = row.owner;
      const before = await site.read();
      const { ok } = await site.send({ method: 'DELETE', path: deleting, caller });
      const gone = ok ? [...taken(tables, entity, row).keys()] : [];
      expect(binned(schema, await site.read())).toEqual([...binned(schema, before), ...gone].sort());
      if (!ok) return;

      // The other controller's scope may leave the row out.
      const restore = (path) => site.send({ method: 'POST', path: `${path}/restore`, caller });
      const first = await restore(restoring);
      expect(first.status === 404 ? await restore(deleting) : first).toMatchObject({ status: 200 });
      expect(apartFromStamps(await site.read())).toEqual(apartFromStamps(before));
    }),
);
