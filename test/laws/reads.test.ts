import { Dice } from '../generated/dice.js';
import { generateShape, queryString } from '../generated/requests/queries.js';
import { served } from '../generated/schema/declare.js';
import { seeds } from '../generated/site.js';
import { generateRichSchema, generateTables, publicName } from './support/schemas.js';
import { useRichSites } from './support/site.js';
import { traits } from './support/traits.js';

const serve = useRichSites();
const NDJSON = { accept: 'application/x-ndjson' };
const controllersOf = (schema) =>
  served(schema).flatMap((entity) => entity.controllers.map((controller) => ({ entity, ...controller })));

test.each(seeds({ seed: 1, numRuns: 3 }))(
  'schema %i: every read shows the fields of the list',
  async (seed) => {
    const dice = new Dice(seed);
    const schema = generateRichSchema(dice, { all: 0.4 });
    await serve(schema, async (site) => {
      const tables = generateTables(dice, schema);
      await site.load(tables);
      for (const { entity, path } of controllersOf(schema)) {
        const caller = dice.pick(['a', 'admin']);
        const get = (route, query = {}, headers = {}) =>
          site.send({ path: `/${path}${route}${queryString(query)}`, caller, headers });

        const shape = {
          ...generateShape(dice, entity),
          ...(entity.paranoid && dice.chance(0.5) && { deleted: 'include' }),
        };
        const list = await get('', { ...shape, limit: 1000 });
        const [lines, csv] = [await get('/export', shape, NDJSON), await get('/export', shape)];
        expect([lines.status, csv.status]).toEqual([list.status, list.status]);
        if (list.ok) {
          expect(lines.text).toBe(list.body.map((row) => `${JSON.stringify(row)}\n`).join(''));
          expect(filledCells(csv.text)).toEqual(list.body.map((row) => cellsOf(row)));
        }

        const { fields } = (await get('/meta')).body;
        const shown = fields.filter(({ visible }) => visible).map(({ key }) => key);
        const rows = [
          ...(await get('')).body,
          ...(entity.paranoid ? (await get('', { deleted: 'only' })).body : []),
        ];
        for (const row of rows)
          expect(Object.keys(row).sort()).toEqual([...new Set([...shown, ...computedOf(entity)])].sort());

        const names = Object.keys(entity.columns).filter((name) => entity.columns[name] !== 'jsonb');
        for (const name of dice.some(
          [...new Set(names.flatMap((name) => [name, publicName(entity, name)]))],
          0.4,
        )) {
          const { ok, text } = await get('/aggregate', { groupBy: name });
          // A group that only a sealed row has is refused for its value, though its field is known.
          const isOfSealedRow =
            tables[entity.name].some((row) => row.sealed) && text.includes('a value that a list does not');
          expect([path, name, ok || isOfSealedRow]).toEqual([
            path,
            name,
            shown.includes(name) && !computedOf(entity).includes(name),
          ]);
        }
      }
    });
  },
);

test.each(seeds({ seed: 11, numRuns: 3 }))('schema %i: no read depends on a hidden value', async (seed) => {
  const dice = new Dice(seed);
  const schema = generateRichSchema(dice, { all: 0.4, defaultScopeOrder: 0.8 });
  await serve(schema, async (site) => {
    const tables = generateTables(dice, schema);
    for (const { entity, path, options } of dice.some(controllersOf(schema), 0.7)) {
      const shape = generateShape(dice, entity, { keepsKeys: true });
      const hidden = hiddenColumns(schema, entity, options);
      const guesses = hidden.filter(([owner]) => owner === entity).map(([, column]) => column);
      const requests = [
        ['', {}],
        ['', shape],
        ['', { cursor: '', limit: 2 }],
        ['/export', shape],
        ['/meta', {}],
        ...(entity.paranoid ? [['', { deleted: 'include' }]] : []),
        ...dice.some(guesses, 0.4).flatMap((name) => [
          ['', { sort: [name], cursor: '' }],
          ['/export', { filter: { [name]: { gte: 3 } } }],
          ['/aggregate', { aggregates: { most: { max: name } } }],
        ]),
      ];
      const answersOn = async (stored) => {
        await site.load(stored);
        const answers = [];
        for (const [route, query] of requests) {
          const url = `/${path}${route}${queryString(query)}`;
          const { status, text, headers } = await site.send({ path: url });
          expect(status).toBeLessThan(500);
          answers.push({ url, status, text, link: headers.get('link') });
        }
        return answers;
      };
      const other = Object.fromEntries(
        Object.entries(tables).map(([name, rows]) => [name, rows.map((row) => ({ ...row }))]),
      );
      for (const [owner, column] of hidden)
        for (const row of other[owner.name]) row[column] = dice.between(1, 5);
      expect(await answersOn(other)).toEqual(await answersOn(tables));
    }
  });
});

const computedOf = (entity) => Object.keys(entity.schemas?.default.computed ?? {});

/** The columns, each with its entity, that a caller without tags cannot read through this controller. */
function hiddenColumns(schema, root, { scope, fields }) {
  // A named scope is about the controller's own rows, and not those of the same entity that a relation leads to.
  const isScoped = scope && !schema.some(({ relations }) => relations.some(({ target }) => target === root));
  return schema.flatMap((entity) =>
    entity.traits.flatMap((name) => {
      const { column, hides, type } = traits[name];
      const isClosed = entity === root && fields && !fields.includes(column) && !hides && !type;
      const isHidden = name === 'namedScopeField' ? entity === root && isScoped : hides === 'field';
      return isClosed || isHidden ? [[entity, column]] : [];
    }),
  );
}

/** What a CSV must hold of a row: each value that is not null, under its dotted name. */
function cellsOf(row, above = '') {
  const cells = Object.entries(row).flatMap(([name, value]) => {
    if (value === null || value === '' || name === '$partial') return [];
    const isJson = name === 'data' || Array.isArray(value);
    if (typeof value === 'object' && !isJson) return Object.entries(cellsOf(value, `${above}${name}.`));
    return [[above + name, isJson ? JSON.stringify(value) : String(value)]];
  });
  return Object.fromEntries(cells);
}

/** The cells of each line that are not blank, by their column. */
function filledCells(text) {
  const records = [[]];
  for (const [, cell, end] of text.matchAll(/("(?:[^"]|"")*"|[^,\r]*)(,|\r\n)/g)) {
    records.at(-1).push(cell.startsWith('"') ? cell.slice(1, -1).replaceAll('""', '"') : cell);
    if (end !== ',') records.push([]);
  }
  const [header, ...lines] = records.slice(0, -1);
  return lines.map((cells) =>
    Object.fromEntries(cells.map((cell, index) => [header[index], cell]).filter(([, cell]) => cell !== '')),
  );
}
