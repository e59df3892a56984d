import { Readable } from 'node:stream';
import { Logger, StreamableFile } from '@nestjs/common';
import type { Row } from '../../catalog/entity.js';
import { batchesOf, prepareRange } from '../../query/iterate.js';
import type { ReadPlan } from '../../query/plan/read-plan.js';
import type { ReadResult } from '../../query/read.js';
import { currentTracing } from '../../sql/call-trace.js';
import type { Call } from '../../operations/call.js';
import { present } from '../../operations/handlers/present.js';
import { rankingOf, reading } from '../../operations/handlers/read-rows.js';
import { isNotModified } from '../entity-tags.js';
import { csvColumns, requireColumns } from './csv-columns.js';
import { csvHeader, csvLines } from './csv.js';
import { beginDownload, breakOff } from './download.js';
import { chosenFormat, formats } from './formats.js';

/** An export holds a connection of the pool, which a client that has stopped reading would keep for ever. */
const LONGEST_SILENCE_MS = 120_000;

/** How much of the rows, as JSON, is looked at for the keys that hooks and schemas make, before a CSV gets its header. */
const SAMPLE_BYTES = 2 ** 20;

type Batches = AsyncGenerator<Row[], void, undefined>;
type AfterBatch = (rows: Row[]) => Promise<Row[]>;

/** Streams every row of the list. `afterBatch` may replace the rows of each batch. */
export async function exportRows(call: Call, afterBatch: AfterBatch): Promise<StreamableFile> {
  const { exchange } = call;
  const { outgoing } = exchange;
  const format = chosenFormat(exchange.header('accept'));
  const listed = reading(call);
  // The list pages past the `limit` of a scope, so the file must not end there.
  const limit = listed.query.scope === undefined ? undefined : Number.MAX_SAFE_INTEGER;
  const request = { ...listed, query: { ...listed.query, limit }, ranking: rankingOf(call) };
  const prepared = await prepareRange(request);
  const stream = await beginDownload(call);
  const endTrace = currentTracing()?.prolong();
  if (endTrace) stream.signal.addEventListener('abort', () => endTrace());
  const batches = presented(call, batchesOf(request, prepared, stream), afterBatch);
  const chunks = format === 'csv' ? asCsv(call, prepared.plan.plan, batches) : asNdjson(batches);

  // The first rows come before the status, so that a failure among them gets its usual answer.
  const first = await chunks.next();
  stream.signal.throwIfAborted();
  const hasBody = exchange.request.method !== 'HEAD' && !isNotModified(exchange);
  if (hasBody) stream.signal.addEventListener('abort', () => breakOff(outgoing));
  else stream.abort();

  async function* body(): AsyncGenerator<string> {
    if (!hasBody || first.done) return;
    try {
      yield first.value;
      yield* chunks;
    } catch (error) {
      if (stream.signal.aborted) return;
      new Logger('Resources').error(`An export of ${call.view.entity.name} broke off. ${String(error)}`);
      endTrace?.({ error });
      stream.abort(error);
    }
  }

  outgoing.setTimeout(LONGEST_SILENCE_MS, () => stream.abort());
  exchange.vary('Accept');
  const name = call.view.entity.table.name.replace(/[^\w-]+/g, '_');
  return new StreamableFile(Readable.from(body(), { objectMode: false }), {
    type: `${formats[format][0]}; charset=utf-8`,
    disposition: `attachment; filename="${name}.${format}"`,
  });
}

async function* presented(call: Call, results: AsyncIterable<ReadResult>, afterBatch: AfterBatch): Batches {
  for await (const result of results) yield afterBatch(present(call, result));
}

async function* asNdjson(batches: Batches): AsyncGenerator<string, void> {
  for await (const rows of batches) yield rows.map((row) => `${JSON.stringify(row)}\n`).join('');
}

async function* asCsv(call: Call, plan: ReadPlan, batches: Batches): AsyncGenerator<string, void> {
  const sample = await sampleOf(batches);
  const columns = csvColumns(call, plan, sample);
  yield csvHeader(columns) + csvLines(columns, sample.splice(0));
  for await (const rows of batches) {
    requireColumns(columns, rows);
    yield csvLines(columns, rows);
  }
}

async function sampleOf(batches: Batches): Promise<Row[]> {
  const sample: Row[][] = [];
  for (let bytes = 0; bytes < SAMPLE_BYTES;) {
    const { done, value } = await batches.next();
    if (done) break;
    sample.push(value);
    bytes += JSON.stringify(value).length;
  }
  return sample.flat();
}
