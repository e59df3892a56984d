import { Dice } from './dice.js';
import { writtenRows } from './model/differences.js';
import { leaks, trespasses } from './model/isolation.js';
import { liveRows } from './model/rows.js';
import { generateShape, obscuresRows, queryString } from './requests/queries.js';
import { generateRead } from './requests/reads.js';
import { generateReport } from './requests/reports.js';
import { generateWrite, pathOf } from './requests/writes.js';
import { served } from './schema/declare.js';
import { generateSchema } from './schema/generate-schema.js';
import { addTenancy, generateWorlds } from './schema/tenancy.js';
import { expectNone, seeds, useSites } from './site.js';
import { Tally } from './tally.js';

const serve = useSites({ context: () => ({ tenant: 'a' }) });
const tally = new Tally();

/** Requests of tenant `a` to one application, each made in both worlds. */
class Visit {
  private worlds;

  constructor(
    private readonly dice,
    private readonly schema,
    private readonly site,
  ) {}

  startAfresh() {
    this.worlds = generateWorlds(this.dice, this.schema);
  }

  private async outcome(request, world?) {
    if (world) await this.site.load(world);
    const before = await this.site.read();
    const answer = await this.site.send(request);
    return { answer, before, after: await this.site.read() };
  }

  private check(problems, request, { answer }) {
    if (answer.status >= 500) problems.push('It should not fail.');
    expectNone(problems, { schema: this.schema, tables: this.worlds.both, request, answer });
  }

  private async compare(request) {
    const { schema, worlds } = this;
    const alone = await this.outcome(request, worlds.alone);
    const both = await this.outcome(request, worlds.both);
    const strayWrites = both.answer.ok && request.method ? [] : writtenRows(schema, both.before, both.after);
    this.check(
      [...trespasses(schema, worlds, both), ...strayWrites, ...leaks(schema, worlds, both, alone)],
      request,
      both,
    );
    return both.answer;
  }

  private ownRow(entities) {
    const entity = this.dice.pick(entities);
    const rows = entity ? liveRows(this.worlds.alone, entity).filter(({ owner }) => owner === 'a') : [];
    return { entity, row: this.dice.pick(rows) };
  }

  async read() {
    const request = generateRead(this.dice, this.schema, this.worlds.both);
    const { ok } = await this.compare(request);
    if (request.kind !== 'secret') tally.add(request.kind, ok);
  }

  async report() {
    const request = generateReport(this.dice, this.schema);
    tally.add(request.kind, (await this.compare(request)).ok);
  }

  async edit() {
    const request = generateWrite(this.dice, this.schema, this.worlds.alone, this.worlds.both);
    tally.add('write', (await this.compare(request)).ok);
  }

  /** Neither the rows nor the values that the response left out are lost. */
  async readAndWriteBack() {
    const { entity, row } = this.ownRow(served(this.schema));
    if (!row) return;
    const shape = generateShape(this.dice, entity);
    const { ok, body } = await this.compare({ path: pathOf(entity, row) + queryString(shape) });
    if (!ok) return;
    const request = { method: 'PUT', path: pathOf(entity, row), body };
    const outcome = await this.outcome(request);
    const problems = writtenRows(this.schema, outcome.before, outcome.after);
    if (!outcome.answer.ok && !obscuresRows(entity, shape)) problems.push('It should not be refused.');
    this.check(problems, request, outcome);
  }

  async deleteAndRestore() {
    const { entity, row } = this.ownRow(served(this.schema).filter(({ paranoid }) => paranoid));
    if (!row || !(await this.compare({ method: 'DELETE', path: pathOf(entity, row) })).ok) return;
    const request = { method: 'POST', path: `${pathOf(entity, row)}/restore` };
    const outcome = await this.outcome(request);
    const miscounted = this.schema.filter(
      (each) => liveRows(outcome.after, each).length !== liveRows(this.worlds.both, each).length,
    );
    this.check(
      miscounted.map(({ name }) => `${name} has not got its rows back`),
      request,
      outcome,
    );
    tally.add('restore', outcome.answer.ok);
  }
}

test.each(seeds({ seed: 1, numRuns: 12 }))(
  "schema %i: whatever one tenant sends, the other's rows stay as they are and leave no trace in the answer",
  async (seed) => {
    const dice = new Dice(seed);
    const schema = addTenancy(dice, generateSchema(dice));
    await serve(schema, async (site) => {
      const visit = new Visit(dice, schema, site);
      for (let step = 0; step < 30; step++) {
        if (step % 10 === 0) visit.startAfresh();
        await visit[
          dice.weighted({ edit: 12, read: 4, report: 3, readAndWriteBack: 2, deleteAndRestore: 1 })
        ]();
      }
    });
  },
);

test('many requests of each kind succeed', () => {
  expect(tally.share).toBeGreaterThan(0.4);
  expect(tally.below(0.25)).toEqual([]);
});
