import { Dice } from './dice.js';
import { differences, writtenRows } from './model/differences.js';
import { misread } from './model/reading.js';
import { liveRows } from './model/rows.js';
import { editResponse } from './requests/edit-response.js';
import { generateShape, obscuresRows, queryString } from './requests/queries.js';
import { generateReport } from './requests/reports.js';
import { generateWrite, pathOf, writing } from './requests/writes.js';
import { served } from './schema/declare.js';
import { generateRows } from './schema/generate-rows.js';
import { generateSchema } from './schema/generate-schema.js';
import { expectNone, seeds, useSites } from './site.js';
import { Tally } from './tally.js';

const serve = useSites();
const tally = new Tally();

/** Requests to one application, each checked against the rows that plain SQL reads before and after it. */
class Visit {
  private tables;

  constructor(
    private readonly dice,
    private readonly schema,
    private readonly site,
  ) {}

  async startAfresh() {
    await this.site.load(generateRows(this.dice, this.schema));
    this.tables = await this.site.read();
  }

  /** Sends a request. `judge` lists what is wrong with a success; a refusal must store nothing. */
  private async send(request, judge, mayRefuse = (_answer) => true) {
    const { schema, tables } = this;
    const answer = await this.site.send(request);
    this.tables = await this.site.read();
    const problems = answer.ok
      ? judge(tables, this.tables, answer)
      : writtenRows(schema, tables, this.tables);
    if (answer.status >= 500 || (!answer.ok && !mayRefuse(answer))) problems.push('It should not fail.');
    expectNone(problems, { schema, tables, request, answer });
    return answer;
  }

  private async read(keepsKeys) {
    const entity = this.dice.pick([this.schema[0], ...served(this.schema)]);
    const row = this.dice.pick(liveRows(this.tables, entity).slice(0, 3));
    if (!row) return undefined;
    const shape = generateShape(this.dice, entity, { keepsKeys });
    const judge = (tables, _after, { body }) => misread(tables, entity, row, body);
    const { body } = await this.send({ path: pathOf(entity, row) + queryString(shape) }, judge, () => false);
    return { entity, row, shape, body };
  }

  private async writeBack(path, body, mayRefuse) {
    const judge = (before, after) => writtenRows(this.schema, before, after);
    const answer = await this.send(
      { method: 'PUT', path, body },
      judge,
      ({ status }) => mayRefuse && status === 422,
    );
    tally.add('writeBack', answer.ok);
  }

  private async write(request) {
    const answer = await this.send(request, (before, after) =>
      differences(this.schema, before, after, request.intend),
    );
    tally.add(request.kind, answer.ok);
    return answer;
  }

  async readAndWriteBack() {
    const { entity, row, shape, body } = (await this.read(false)) ?? {};
    if (row) await this.writeBack(pathOf(entity, row), body, obscuresRows(entity, shape));
  }

  async readAndEdit() {
    const { entity, row, body: response } = (await this.read(true)) ?? {};
    if (!row) return;
    const body = editResponse(this.dice, this.tables, entity, response);
    const intend = writing(entity, row, body);
    await this.write({ kind: 'editedResponse', method: 'PUT', path: pathOf(entity, row), body, intend });
  }

  async report() {
    const request = generateReport(this.dice, this.schema);
    await this.send(
      request,
      (tables, _after, answer) => request.judge(tables, answer),
      () => false,
    );
  }

  async edit() {
    const request = generateWrite(this.dice, this.schema, this.tables);
    const answer = await this.write(request);
    const keepsAddress = request.kind === 'update' && !('ref' in request.body);
    if (answer.ok && keepsAddress && this.dice.chance(0.3))
      await this.writeBack(request.path, answer.body, false);
  }
}

test.each(seeds({ seed: 1, numRuns: 20 }))(
  'schema %i: a success stores exactly the edit, and a refusal or a write-back stores nothing',
  async (seed) => {
    const dice = new Dice(seed);
    const schema = generateSchema(dice);
    await serve(schema, async (site) => {
      const visit = new Visit(dice, schema, site);
      for (let step = 0; step < 40; step++) {
        if (step % 10 === 0) await visit.startAfresh();
        await visit[dice.weighted({ edit: 6, readAndWriteBack: 2, readAndEdit: 1, report: 1 })]();
      }
    });
  },
);

test('most requests succeed, and many of each kind', () => {
  expect(tally.share).toBeGreaterThan(0.6);
  expect(tally.below(0.35)).toEqual([]);
});
