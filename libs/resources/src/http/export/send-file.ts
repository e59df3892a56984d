import { Readable } from 'node:stream';
import { Logger, StreamableFile } from '@nestjs/common';
import type { Caller } from '../../access/caller.js';
import type { Row } from '../../catalog/entity.js';
import type { Target } from '../../operations/operation.js';
import type { AllRows, Batches } from '../../operations/responder.js';
import { currentTracing } from '../../sql/call-trace.js';
import { isNotModified } from '../entity-tags.js';
import type { Exchange } from '../exchange.js';
import { csvColumns, requireColumns } from './csv-columns.js';
import { csvHeader, csvLines } from './csv.js';
import { beginDownload, breakOff } from './download.js';
import { chosenFormat, formats } from './formats.js';

/** An export holds a connection of the pool, which a client that has stopped reading would keep for ever. */
const LONGEST_SILENCE_MS = 120_000;

/** How much of the rows, as JSON, is looked at for the keys that hooks and schemas make, before a CSV gets its header. */
const SAMPLE_BYTES = 2 ** 20;

export async function sendFile(exchange: Exchange, target: Target, all: AllRows): Promise<StreamableFile> {
  const { entity } = target.endpoint;
  const { outgoing } = exchange;
  const format = chosenFormat(exchange.header('accept'));
  const stream = await beginDownload(outgoing, entity.connection);
  const endTrace = currentTracing()?.prolong();
  if (endTrace) stream.signal.addEventListener('abort', () => endTrace());
  const batches = all.batches(stream);
  const chunks = format === 'csv' ? asCsv(target.caller, all, batches) : asNdjson(batches);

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
      new Logger('Resources').error(`An export of ${entity.name} broke off. ${String(error)}`);
      endTrace?.({ error });
      stream.abort(error);
    }
  }

  outgoing.setTimeout(LONGEST_SILENCE_MS, () => stream.abort());
  exchange.vary('Accept');
  const name = entity.table.name.replace(/[^\w-]+/g, '_');
  return new StreamableFile(Readable.from(body(), { objectMode: false }), {
    type: `${formats[format][0]}; charset=utf-8`,
    disposition: `attachment; filename="${name}.${format}"`,
  });
}

async function* asNdjson(batches: Batches): AsyncGenerator<string, void> {
  for await (const rows of batches) yield rows.map((row) => `${JSON.stringify(row)}\n`).join('');
}

async function* asCsv(caller: Caller, all: AllRows, batches: Batches): AsyncGenerator<string, void> {
  const sample = await sampleOf(batches);
  const columns = csvColumns(caller, all, sample);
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
