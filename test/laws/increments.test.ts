import { Dice } from '../generated/dice.js';
import { isToMany, keyOf, keyText } from '../generated/model/rows.js';
import { served } from '../generated/schema/declare.js';
import { expectNone, seeds } from '../generated/site.js';
import { Tally } from '../generated/tally.js';
import { generateRichSchema, generateTables, publicName } from './support/schemas.js';
import { steady, useRichSites } from './support/site.js';

const serve = useRichSites();
const tally = new Tally();
const numbers = ['amount', 'weight', 'price', 'volume', 'eggs', 'length', 'stock', 'balance', 'visits'];

/** Every stored number has at most two decimals. */
function add(shown, amount) {
  const cents = (value) => {
    const [whole, fraction = ''] = String(value).split('.');
    return BigInt(whole + fraction.padEnd(2, '0'));
  };
  const total = cents(shown) + cents(amount);
  const digits = String(total < 0n ? -total : total).padStart(3, '0');
  const text = `${total < 0n ? '-' : ''}${digits.slice(0, -2)}.${digits.slice(-2)}`;
  return typeof shown === 'number' ? Number(text) : text;
}

/** The rows that a read of `row` shows, each with the requests that would give it `values`. */
function placesIn(entity, row) {
  const path = `/${entity.name}/${keyText(entity, row)}`;
  const patch = (to, body) => ({ method: 'PATCH', path: to, body });
  const filter = encodeURIComponent(JSON.stringify(keyOf(entity, row)));
  const places = [
    { kind: 'root', entity, row, write: (values) => patch(path, values) },
    { kind: 'many', entity, row, write: (values) => patch(`/${entity.name}?filter=${filter}`, values) },
  ];
  for (const relation of entity.relations.filter(({ embedded }) => embedded)) {
    const { name, target, through } = relation;
    for (const related of [row[name] ?? []].flat()) {
      const nest = (values) => {
        const entry = { ...keyOf(target, related), ...values };
        return patch(path, { [name]: isToMany(relation) ? [entry] : entry, $partial: [name] });
      };
      const link = through && !through.columns.id && related[through.name];
      if (!through) places.push({ kind: 'nested', entity: target, row: related, write: nest });
      if (link)
        places.push({
          kind: 'link',
          entity: through,
          row: link,
          write: (values) => nest({ [through.name]: values }),
        });
    }
  }
  return places;
}

test.each(seeds({ seed: 1, numRuns: 6 }))('schema %i: an increment is a read and a write', async (seed) => {
  const dice = new Dice(seed);
  const schema = generateRichSchema(dice, { all: 0.6 });
  await serve(schema, async (site) => {
    for (let step = 0; step < 16; step++) {
      const tables = generateTables(dice, schema);
      await site.load(tables);
      const root = dice.pick([schema[0], ...served(schema)]);
      const listed = dice.pick((await site.send({ path: `/${root.name}` })).body);
      if (!listed) continue;
      const places = placesIn(
        root,
        (await site.send({ path: `/${root.name}/${keyText(root, listed)}` })).body,
      );
      const { kind, entity, row, write } = dice.pick(places);
      const names = numbers
        .map((name) => publicName(entity, name))
        .filter((name) => (row[name] ?? null) !== null);
      const name = dice.pick(names);
      if (!name) continue;
      const increment = dice.pick(name === 'length' ? [10, -20, 5] : [-3, -1, 0, 1, 2, 4, 0.5]);

      const request = write({ [name]: { increment } });
      const added = await site.outcome(tables, () => site.send(request));
      const written = await site.outcome(tables, () =>
        site.send(write({ [name]: add(row[name], increment) })),
      );
      const [one, other] = [added, written].map(({ answer, stored }) =>
        JSON.stringify([answer.status, steady(answer.body), stored]),
      );
      const problems =
        one === other ? [] : [`The sum is answered with ${written.answer.status} ${written.answer.text}`];
      expectNone(problems, { schema, tables, request, answer: added.answer });
      tally.add(kind, added.answer.ok);
    }
  });
});

test('many increments succeed', () => {
  expect(tally.share).toBeGreaterThan(0.4);
});
