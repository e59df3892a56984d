/*
 * One write is sent to two databases that differ only in what scopes and find hooks hide from the caller. Both must
 * give the same answer, and the same rows must be stored.
 */
import { Dice } from '../generated/dice.js';
import { keyOf, keyText } from '../generated/model/rows.js';
import { generateWrite } from '../generated/requests/writes.js';
import { served } from '../generated/schema/declare.js';
import { expectNone, seeds } from '../generated/site.js';
import { Tally } from '../generated/tally.js';
import { generateRichSchema, generateTables } from './support/schemas.js';
import { contexts, steady, useRichSites } from './support/site.js';
import { traits } from './support/traits.js';

const serve = useRichSites();
const tally = new Tally();
const only = (names, chance) => ({ all: 0, ...Object.fromEntries(names.map((name) => [name, chance])) });
const mapRows = (schema, tables, change) =>
  Object.fromEntries(
    schema.map((entity) => [entity.name, tables[entity.name].map((row) => change(row, entity))]),
  );

/** The names of the parts in which two outcomes differ. */
function differences(one, other) {
  const parts = ({ answer: { status, headers, body }, stored }) => ({
    answer: [status, headers.get('etag')?.replace(/-.*|W\/.*/, ''), steady(body)],
    ...stored,
  });
  const [first, second] = [one, other].map(parts);
  return Object.keys(first).flatMap((name) => {
    const [text, otherText] = [first, second].map((each) => JSON.stringify(each[name]));
    return text === otherText ? [] : `${name} is ${text}\nand not ${otherText}`;
  });
}

describe('a hidden field', () => {
  const hiders = ['defaultScopeField', 'namedScopeField', 'beforeFindField', 'afterFindField', 'writeOnly'];

  /** A write of `values` to a root, to all roots like it, or to one of its children. */
  function guessing(dice, entity, row, path) {
    const root = `/${path}/${keyText(entity, row)}`;
    const filter = encodeURIComponent(JSON.stringify(keyOf(entity, row)));
    const children = entity.relations
      .filter(({ kind, embedded }) => kind === 'hasMany' && embedded)
      .flatMap((relation) => (row[relation.name] ?? []).map((child) => ({ ...relation, child })));
    const { name, target, child } = dice.pick(children) ?? {};
    const nest = (values) => ({ [name]: [{ ...keyOf(target, child), ...values }], $partial: [name] });
    const ways = [
      { entity, row, path: root },
      { entity, row, path: `/${path}?filter=${filter}` },
      child && { entity: target, row: child, path: root, nest },
      child && { entity: target, row: child, path: `${root}/${name}/${keyText(target, child)}` },
    ];
    return dice.pick(ways.filter(Boolean));
  }

  test.each(seeds({ seed: 1, numRuns: 3 }))('schema %i: nothing confirms a guess at it', async (seed) => {
    const dice = new Dice(seed);
    const schema = generateRichSchema(dice, only(hiders, 0.6));
    await serve(schema, async (site) => {
      for (let step = 0; step < 12; step++) {
        const tables = generateTables(dice, schema);
        await site.load(tables);
        const root = dice.pick([schema[0], ...served(schema)]);
        const { path } = dice.pick(root.controllers);
        const listed = dice.pick((await site.send({ path: `/${path}` })).body);
        if (!listed) continue;
        const read = (await site.send({ path: `/${path}/${keyText(root, listed)}` })).body;
        const { entity, row, nest = (values) => values, ...to } = guessing(dice, root, read, path);
        const column = dice.pick(
          entity.traits.map((name) => traits[name].column).filter((name) => !(name in row)),
        );
        if (!column) continue;

        const [right, wrong] = [3, 4].map((value) =>
          mapRows(schema, tables, (stored, of) => (of === entity ? { ...stored, [column]: value } : stored)),
        );
        const value = dice.pick([3, 3, '3', { increment: 0 }, { increment: 2 ** 31 - 4 }]);
        const request = { method: 'PATCH', path: to.path, body: nest({ [column]: value }) };
        const outcomes = [];
        const plans = [];
        for (const world of [right, wrong]) {
          const { answer, stored } = await site.outcome(world, () => site.send(request));
          outcomes.push({ answer, stored: mapRows(schema, stored, (each) => ({ ...each, [column]: 0 })) });
          // A service has no controller's scope.
          if (column === 'ceiling') continue;
          const document = { ...keyOf(root, read), ...request.body };
          const plan = () =>
            site.embed.plan(site.models[root.name], document, undefined, { context: contexts.a });
          const planned = await site.outcome(world, plan);
          plans.push(planned.error?.code ?? steady(planned.answer));
        }
        expectNone(differences(outcomes[0], outcomes[1]), { schema, tables: right, request, ...outcomes[0] });
        expect(plans[0]).toEqual(plans[1]);
        tally.add('guess', outcomes[0].answer.ok);
      }
    });
  });

  test.each(seeds({ seed: 1, numRuns: 2 }))('schema %i: sending a read back leaves it', async (seed) => {
    const dice = new Dice(seed);
    const schema = generateRichSchema(dice, { ...only([...hiders, 'masked'], 0.6), all: 0.2 });
    await serve(schema, async (site) => {
      const tables = generateTables(dice, schema);
      await site.load(tables);
      const before = await site.read();
      for (const entity of served(schema)) {
        for (const { path } of entity.controllers) {
          for (const row of (await site.send({ path: `/${path}` })).body.slice(0, 2)) {
            const url = `/${path}/${keyText(entity, row)}`;
            const request = { method: 'PUT', path: url, body: (await site.send({ path: url })).body };
            const answer = await site.send(request);
            const isKept = JSON.stringify(await site.read()) === JSON.stringify(before);
            expectNone(isKept ? [] : ['Rows were written.'], { schema, tables, request, answer });
            tally.add('write-back', answer.ok);
          }
        }
      }
    });
  });
});

describe('a hidden row', () => {
  const marks = ['draft', 'veiled', 'sealed'];
  const withoutMarks = (name, value) => (marks.includes(name) ? undefined : value);

  /** Hides by `mark` alone each row that is marked at all. A join entity's `afterFind` has no say in a read. */
  const hiddenBy = (mark, schema, tables) =>
    mapRows(schema, tables, (row, { isLink }) => ({
      ...row,
      ...Object.fromEntries(marks.map((name) => [name, null])),
      ...(row.draft && { [isLink ? 'draft' : mark]: 1 }),
    }));

  test.each(seeds({ seed: 1, numRuns: 3 }))(
    'schema %i: a find hook hides it as a scope does',
    async (seed) => {
      const dice = new Dice(seed);
      const schema = generateRichSchema(dice, { all: 0 }, [
        'defaultScopeRows',
        'beforeFindRows',
        'afterFindRows',
      ]);
      await serve(schema, async (site) => {
        for (let step = 0; step < 16; step++) {
          const tables = generateTables(dice, schema);
          const request = generateWrite(dice, schema, tables);
          const outcomeBy = async (mark) => {
            const { answer, stored } = await site.outcome(hiddenBy(mark, schema, tables), () =>
              site.send(request),
            );
            // Only a read's marks of shortened lists tell what `afterFind` took out.
            const body = answer.ok ? null : answer.body;
            return { answer: { ...answer, body }, stored: JSON.parse(JSON.stringify(stored, withoutMarks)) };
          };
          const [byScope, byHook] = [
            await outcomeBy('draft'),
            await outcomeBy(dice.pick(['veiled', 'sealed', 'sealed'])),
          ];
          expectNone(differences(byHook, byScope), { schema, tables, request, answer: byHook.answer });
          tally.add('write', byScope.answer.ok);
        }
      });
    },
  );

  test.each(seeds({ seed: 1, numRuns: 2 }))('schema %i: it is as a missing one', async (seed) => {
    const dice = new Dice(seed);
    const hiders = ['defaultScopeRows', 'namedScopeRows', 'beforeFindRows', 'afterFindRows'];
    const schema = generateRichSchema(dice, only(hiders, 0.6));
    await serve(schema, async (site) => {
      const tables = generateTables(dice, schema);
      await site.load(tables);
      const before = await site.read();
      for (const entity of served(schema)) {
        const { path } = dice.pick(entity.controllers);
        const { body } = await site.send({ path: `/${path}${entity.paranoid ? '?deleted=include' : ''}` });
        const shown = body.map((row) => keyText(entity, row));
        for (const key of tables[entity.name].map((row) => keyText(entity, row))) {
          const row = tables[entity.name].find((each) => keyText(entity, each) === key);
          if (shown.includes(key) || row.owner === 'b') continue;
          const requests = [
            { method: 'PATCH', path: `/${path}/${key}`, body: {} },
            { method: 'DELETE', path: `/${path}/${key}` },
            { method: 'POST', path: `/${path}/${key}/restore` },
            { method: 'DELETE', path: `/${path}/${key}/purge` },
          ];
          for (const request of requests) {
            const answer = await site.send(request);
            expectNone(answer.status === 404 ? [] : ['It is not listed.'], {
              schema,
              tables,
              request,
              answer,
            });
          }
        }
      }
      expect(await site.read()).toEqual(before);
    });
  });
});

test('many requests of each kind succeed', () => {
  expect(tally.below(0.2)).toEqual([]);
});
