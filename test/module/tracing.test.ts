import { tracingChannel } from 'node:diagnostics_channel';
import { setTimeout as sleep } from 'node:timers/promises';
import { inspect } from 'node:util';
import { Controller } from '@nestjs/common';
import { context, trace } from '@opentelemetry/api';
import { AsyncLocalStorageContextManager } from '@opentelemetry/context-async-hooks';
import { PgInstrumentation } from '@opentelemetry/instrumentation-pg';
import { InMemorySpanExporter, NodeTracerProvider, SimpleSpanProcessor } from '@opentelemetry/sdk-trace-node';
import {
  CrudController,
  Embedded,
  QueryService,
  Searchable,
  SearchService,
} from 'nestjs-sequelize-resources';
import pg from 'pg';
import { Column, DataType, HasMany, Model } from 'sequelize-typescript';
import supertest from 'supertest';
import { failure, table, useEmbed } from '../embed/support.js';

@table('lines')
class Line extends Model {
  @Column(DataType.TEXT) declare text;
}

@Searchable({ fields: { note: 'A' } })
@table('orders')
class Order extends Model {
  @Column({ type: DataType.TEXT, unique: true }) declare note;
  @Embedded() @HasMany(() => Line, 'orderId') declare lines;
}

@Controller('orders')
class Orders extends CrudController(Order, { routes: { export: true } }) {}

const t = useEmbed([Order], { controllers: [Orders] });
const http = () => supertest(t.app.getHttpServer());
const query = () => t.get(QueryService);
afterEach(() => [Order, Line].forEach((model) => (model.options.hooks = {})));

const calls = tracingChannel('nestjs-sequelize-resources:call');

describe('the tracing channel', () => {
  let events;
  const names = ['start', 'end', 'asyncStart', 'asyncEnd', 'error'];
  const listeners = Object.fromEntries(names.map((name) => [name, (call) => events.push([name, call])]));
  const ended = () => events.filter(([name]) => name === 'asyncEnd').map(([, call]) => call);
  const summary = () => ended().map(({ entity, operation, outcome }) => `${entity}.${operation} ${outcome}`);
  beforeEach(() => {
    events = [];
    calls.subscribe(listeners);
  });
  afterEach(() => calls.unsubscribe(listeners));

  it('publishes each call of a service or a route once, with no values', async () => {
    await t.embed.insert(Order, { note: 'secret', lines: [{ text: 'secret' }] });
    await t.embed.save(Order.build({ note: 'another secret' }));
    await query().find(Order, { filter: { note: 'secret' } });
    await t.get(SearchService).refresh(Order);
    await t.get(SearchService).search(Order, 'secret');
    await http().patch('/orders/1').send({ note: 'new secret' }).expect(200);
    await http().post('/orders').send({ note: 'new secret' }).expect(409);
    await http().get('/orders?filter[secret]=1').expect(400);
    Order.addHook('beforeDestroy', () => Promise.reject(new Error('secret')));
    expect((await failure(t.embed.remove(Order, 1))).message).toBe('secret');

    expect(summary()).toEqual([
      'Order.insert ok',
      'Order.save ok',
      'Order.find ok',
      'Order.refresh ok',
      'Order.search ok',
      'Order.update ok',
      'Order.create unique_violation',
      'Order.list invalid_query',
      'Order.remove error',
    ]);
    expect(events.slice(0, 4).map(([name]) => name)).toEqual(['start', 'end', 'asyncStart', 'asyncEnd']);
    expect(events.filter(([name]) => name === 'error')).toHaveLength(3);
    expect(ended().filter(({ duration }) => !(duration > 0))).toEqual([]);
    expect(inspect(events, { depth: null, showHidden: true })).not.toContain('secret');
  });

  it('counts the statements and rows of each call apart, when calls overlap or nest', async () => {
    await t.rows(`INSERT INTO lines (text) VALUES ('a'), ('b'), ('c')`);
    await Promise.all([1, 2, 3].map((limit) => query().find(Line, { limit })));
    const counts = () => ended().map(({ operation, statements, rows }) => [operation, statements, rows]);
    expect(counts().sort()).toEqual([1, 2, 3].map((rows) => ['find', 1, rows]));

    events = [];
    Line.addHook('afterUpdate', () => query().find(Line));
    const log = [];
    t.sequelize.options.logging = (line) => log.push(line);
    await t.embed.update(Line, { id: 1, text: 'x' }, { reload: false });
    t.sequelize.options.logging = false;
    const sent = log.filter((line) => /^Executing \(.*?\): \s*(SELECT|UPDATE|WITH)/.test(line));
    // One of them is the hook's. Each of the others finds or changes one row.
    expect(counts()).toEqual([
      ['find', 1, 3],
      ['update', sent.length - 1, sent.length - 1],
    ]);
  });

  it('follows a loop until it ends, is left or fails', async () => {
    await t.rows('INSERT INTO orders (note) SELECT generate_series(1, 3)');
    const loop = async (isLeft, asked = {}) => {
      for await (const order of query().iterate(Order, asked)) {
        await query().count(Line, { filter: { orderId: order.id } });
        if (isLeft) break;
      }
    };
    await loop(false);
    await loop(true);
    await failure(loop(false, { sort: 'unknown' }));
    const [count, iterate] = ['Line.count ok', 'Order.iterate ok'];
    expect(summary()).toEqual([count, count, count, iterate, count, iterate, 'Order.iterate invalid_query']);
    expect(ended()[3].rows).toBe(3);
  });

  it('follows an export to its last row, or to where it breaks', async () => {
    await t.rows('INSERT INTO orders (note) SELECT generate_series(1, 3000)');
    const download = () => http().get('/orders/export').accept('application/x-ndjson').buffer();
    await download().expect(200);
    Order.addHook('afterFind', (orders) => {
      if (orders.some(({ id }) => id === 3000)) throw new Error('no');
    });
    await failure(download());
    while (ended().length < 2) await sleep(5);
    expect(summary()).toEqual(['Order.export ok', 'Order.export error']);
    expect(ended()[0].rows).toBe(3000);
  });
});

describe("under OpenTelemetry's instrumentation of pg", () => {
  const exporter = new InMemorySpanExporter();
  const provider = new NodeTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] });
  const contextManager = new AsyncLocalStorageContextManager();
  const instrumentation = new PgInstrumentation({ enabled: false });
  // Jest loads modules by itself, past the hook that would apply this.
  const [patcher] = instrumentation.getModuleDefinitions();

  // As docs/how-to/tracing.md has it.
  const spans = new WeakMap();
  const endSpan = (call) => spans.get(call).end();
  beforeAll(() => {
    provider.register({ contextManager });
    patcher.patch(pg);
    calls.start.bindStore(contextManager._asyncLocalStorage, (call) => {
      spans.set(call, trace.getTracer('resources').startSpan(`${call.entity}.${call.operation}`));
      return trace.setSpan(context.active(), spans.get(call));
    });
    calls.asyncEnd.subscribe(endSpan);
  });
  afterAll(async () => {
    calls.start.unbindStore(contextManager._asyncLocalStorage);
    calls.asyncEnd.unsubscribe(endSpan);
    patcher.unpatch(pg);
    await provider.shutdown();
  });

  /** The commands of the pg spans beneath the call's, without the COMMIT. */
  async function commandsOf(name, request) {
    exporter.reset();
    await request;
    const finished = exporter.getFinishedSpans();
    const { spanId } = finished.find((span) => span.name === name).spanContext();
    return finished
      .filter((span) => span.parentSpanContext?.spanId === spanId)
      .map((span) => /^pg\.query:(\S+)/.exec(span.name)?.[1])
      .filter((command) => command && command !== 'COMMIT');
  }

  describe.each([true, false])('with SQL comments %s', (addSqlCommenterCommentToQueries) => {
    beforeAll(() => instrumentation.setConfig({ enabled: false, addSqlCommenterCommentToQueries }));

    it('serves the routes, and names each span after its work', async () => {
      const create = http().post('/orders').send({ note: 'a' }).expect(201);
      expect(await commandsOf('Order.create', create)).toEqual(['INSERT']);
      const update = http().patch('/orders/1').send({ note: 'b' }).expect(200);
      expect(await commandsOf('Order.update', update)).toEqual(['UPDATE']);
      await http()
        .put('/orders/1')
        .send({ lines: [{ text: 'x' }] })
        .expect(200);
      for (let time = 0; time < 2; time++) {
        const get = http()
          .get('/orders/1')
          .expect(200, { id: 1, note: 'b', lines: [{ id: 1, text: 'x', orderId: 1 }] });
        expect(await commandsOf('Order.get', get)).toEqual([expect.stringMatching(/^(SELECT|WITH)$/)]);
      }
      expect(await t.table('lines', 'text', 'orderId')).toEqual([['x', 1]]);
    });

    it('ends the span of a statement that fails, with its SQLSTATE', async () => {
      await Order.create({ note: 'a' });
      exporter.reset();
      await http().post('/orders').send({ note: 'a' }).expect(409);
      const insert = exporter.getFinishedSpans().find(({ name }) => name.startsWith('pg.query:INSERT'));
      expect(insert.events[0].attributes['exception.message']).toContain('23505');
    });

    it("sends the tracer's comment to the server", async () => {
      await t.rows(`
        CREATE OR REPLACE FUNCTION sign() RETURNS trigger LANGUAGE plpgsql AS $f$ BEGIN NEW.text = current_query(); RETURN NEW; END $f$;
        CREATE TRIGGER sign BEFORE INSERT ON lines FOR EACH ROW EXECUTE FUNCTION sign()`);
      // Nothing is prepared in the caller's transaction.
      const { text } = await t.sequelize.transaction((transaction) =>
        t.embed.insert(Line, {}, { transaction }),
      );
      await t.rows('DROP TRIGGER sign ON lines');
      expect(text.includes('traceparent')).toBe(addSqlCommenterCommentToQueries);
    });
  });
});
