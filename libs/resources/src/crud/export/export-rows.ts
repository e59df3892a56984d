import { Readable } from 'node:stream';
import { Logger, StreamableFile } from '@nestjs/common';
import type { Row } from '../../catalog/entity.js';
import { iterate } from '../../query/iterate.js';
import { prepare } from '../../query/prepare-read.js';
import { planRange } from '../../query/read.js';
import type { Call } from '../call.js';
import { present } from '../handlers/present.js';
import { rankingOf, reading } from '../handlers/read-rows.js';
import { csvColumns } from './csv-columns.js';
import { csvHeader, csvLines } from './csv.js';
import { chosenFormat, formats } from './formats.js';

/** An export holds a connection of the pool, which a client that has stopped reading would keep for ever. */
const LONGEST_SILENCE_MS = 120_000;

/** Streams every row of the list. `afterBatch` may replace the rows of each batch. */
export async function exportRows(
  call: Call,
  afterBatch: (rows: Row[]) => Promise<Row[]>,
): Promise<StreamableFile> {
  const { exchange } = call;
  const format = chosenFormat(exchange.header('accept'));
  const request = { ...reading(call), ranking: rankingOf(call) };
  const planned = format === 'csv' && (await prepare(request, (roots) => planRange(request, roots).plan));
  const batches = iterate(request);
  const next = async () => {
    const { done, value } = await batches.next();
    return done ? undefined : afterBatch(present(call, value));
  };
  // However the response ends, even if an interceptor never sends this one, the connection goes back.
  const { outgoing } = exchange;
  const release = () => void batches.return(undefined).catch(() => undefined);
  outgoing.once('close', release);

  // The first batch comes before the status, so that a bad query gets its usual answer.
  const first = await next();
  const columns = planned && csvColumns(call, planned.plan, first ?? []);
  if (outgoing.destroyed || exchange.request.method === 'HEAD') release();

  async function* chunks(): AsyncGenerator<string> {
    try {
      if (columns) yield csvHeader(columns);
      for (let rows = first; rows; rows = await next())
        yield columns ? csvLines(columns, rows) : rows.map((row) => `${JSON.stringify(row)}\n`).join('');
    } catch (error) {
      // Nest would end the response properly, and half a file would pass for a whole one.
      new Logger('Resources').error(`An export of ${call.view.entity.name} broke off. ${String(error)}`);
      outgoing.destroy();
    }
  }

  outgoing.setTimeout(LONGEST_SILENCE_MS, () => outgoing.destroy());
  exchange.appendHeader('Vary', 'Accept');
  const name = call.view.entity.table.name.replace(/[^\w-]+/g, '_');
  return new StreamableFile(Readable.from(chunks(), { objectMode: false }), {
    type: `${formats[format][0]}; charset=utf-8`,
    disposition: `attachment; filename="${name}.${format}"`,
  });
}
