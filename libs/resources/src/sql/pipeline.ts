import type { Client, Connection as Wire, FieldDef } from 'pg';
import { serverReport } from '../errors/database-failure.js';
import { parserOf } from './cell-parsers.js';
import { doubtIfOutdated, type Naming, type PreparedStatements, type Reuse, UNNAMED } from './prepared.js';
import type { Sections } from './sql.js';
import { submittable, type WireExchange } from './submittable.js';
import type { TypeParser } from './timestamps.js';
import { driverText } from './values/value-text.js';

/** A statement as the server gets it. */
export interface Request {
  readonly text: string;
  readonly values: unknown[];
  readonly reuse?: Reuse | undefined;
  readonly sections?: Sections | undefined;
}

export interface Answer {
  readonly rows: unknown[][];
  fields: readonly FieldDef[];
  /** For a request in sections, the rows of each. They take the place of `rows`. */
  sectionRows?: unknown[][][];
  /** The server's tag, such as `INSERT 0 2`. The COMMIT of an aborted transaction answers `ROLLBACK`. */
  tag: string;
  /** What a parser of the application's threw. The server knows nothing of it, and has gone on. */
  parserError?: Error;
}

/** With an `error`, the request after the last answered one failed, and those after it were not run. */
export interface PipelineResult {
  readonly answers: readonly Answer[];
  readonly error?: Error | undefined;
  /** The request may have failed only because the server had kept it. */
  readonly isOutdated?: boolean;
}

/** A pooler gives its clients process ids of its own making. */
const PROBE = { text: 'SELECT pg_backend_pid()::text', values: [] };

type Query = (config: object) => unknown;

/** pg-native has no wire to write to, and pg's own pipeline mode takes only its own queries. */
export function canPipeline(client: Client): boolean {
  const { connection: wire, pipeline } = client as { connection?: Wire; pipeline?: boolean };
  return wire !== undefined && !pipeline;
}

/** A client that gives up waiting would report a failure, and the server would go on to commit. */
export function givesUpWaiting(client: Client): boolean {
  const { connectionParameters } = client as { connectionParameters?: { query_timeout?: unknown } };
  return Boolean(connectionParameters?.query_timeout);
}

/** Sends statements in one round trip. `query` is the client's own method, beneath whatever stands before it. */
export function sendPipeline(
  client: Client,
  query: Query,
  requests: readonly Request[],
  prepared: PreparedStatements,
): Promise<PipelineResult> {
  if (!canPipeline(client)) return oneByOne(client, query, requests);
  return new Promise((resolve) =>
    query(submittable(new Pipeline(client, requests, prepared, resolve), requests)),
  );
}

/**
 * One Sync ends all of its statements, so the server skips those after a failure.
 * Its callbacks are bound methods and not arrow functions, for the reason that `replaceMethod` gives.
 */
class Pipeline implements WireExchange {
  private readonly answers: Answer[] = [];
  private answer = emptyAnswer();
  private parsers: TypeParser[] = [];
  private namings: readonly Naming[] = [];
  /** How many answers come before that of the probe, until it has come. */
  private probeAt = -1;
  /** The request that is due has been given its values. */
  private isBound = false;
  private readonly boundListener = this.noteBound.bind(this);

  constructor(
    private readonly client: Client,
    private readonly requests: readonly Request[],
    private readonly prepared: PreparedStatements,
    private readonly resolve: (result: PipelineResult) => void,
  ) {}

  submit(wire: Wire, comment: string): void {
    const { requests, prepared } = this;
    const send = ({ text, values }: Request, { kept, isParsed }: Naming) => {
      const name = kept?.name ?? '';
      // A kept statement would show one trace's comment for ever.
      if (!isParsed) wire.parse({ name, text: kept ? text : text + comment, types: [] }, true);
      wire.bind({ statement: name, values: values.map(driverText) }, true);
      if (!kept?.fields) wire.describe({ type: 'P' }, true);
      wire.execute({}, true);
    };
    wire.on('bindComplete', this.boundListener);
    wire.stream.cork();
    for (const name of prepared.takeDropped()) wire.close({ type: 'S', name }, true);
    if (prepared.isDirect === undefined) this.probeAt = requests.findIndex(({ reuse }) => reuse);
    this.namings = requests.map(({ reuse }) => prepared.name(reuse));
    requests.forEach((request, index) => {
      if (index === this.probeAt) send(PROBE, UNNAMED);
      send(request, this.namings[index]!);
    });
    wire.sync();
    wire.stream.uncork();
  }

  handleRowDescription({ fields }: { fields: FieldDef[] }): void {
    const kept = this.due();
    if (kept) kept.fields = fields;
    this.expectColumns(fields);
  }

  handleDataRow({ fields: cells }: { fields: unknown[] }): void {
    // A kept statement is described only once.
    if (this.answer.fields.length === 0) this.expectColumns(this.due()?.fields ?? []);
    const { parsers } = this;
    try {
      for (let index = 0; index < cells.length; index++)
        if (cells[index] !== null) cells[index] = parsers[index]!(cells[index] as string);
      addRow(this.answer, cells, this.dueRequest()?.sections);
    } catch (error) {
      // Thrown from here, an application's parser would end the process.
      this.answer.parserError ??= error as Error;
    }
  }

  handleCommandComplete({ text }: { text: string }): void {
    this.answer.tag = text;
    this.handleEmptyQuery();
  }

  handleEmptyQuery(): void {
    if (this.answers.length === this.probeAt) {
      const { processID } = this.client as { processID?: number };
      this.prepared.isDirect = Number(this.answer.rows[0]?.[0]) === processID;
      this.probeAt = -1;
    } else this.answers.push(this.answer);
    this.isBound = false;
    this.answer = emptyAnswer();
  }

  finish(error?: Error): void {
    this.client.connection.off('bindComplete', this.boundListener);
    const isOutdated = error && this.noteFailure(error);
    this.resolve({ answers: this.answers, error, isOutdated });
  }

  private expectColumns(fields: readonly FieldDef[]): void {
    this.answer.fields = fields;
    this.parsers = fields.map(({ dataTypeID }) => parserOf(this.client, dataTypeID));
  }

  private noteBound(): void {
    this.isBound = true;
  }

  /** The kept statement whose answer is coming, if it is one. */
  private due(): Naming['kept'] {
    const place = this.answers.length;
    return place === this.probeAt ? undefined : this.namings[place]!.kept;
  }

  private dueRequest(): Request | undefined {
    const place = this.answers.length;
    return place === this.probeAt ? undefined : this.requests[place];
  }

  /** Returns whether the request that failed may be outdated. */
  private noteFailure(error: Error): boolean {
    const unanswered = this.namings.slice(this.answers.length);
    const report = serverReport(error);
    this.prepared.forget(unanswered);
    return report !== undefined && !this.isBound && doubtIfOutdated(unanswered, report);
  }
}

/** How many rows a statement returned or changed. */
export function rowCount({ tag, rows, sectionRows = [rows] }: Answer): number {
  return Number(/\d+$/.exec(tag)?.[0] ?? sectionRows.reduce((count, { length }) => count + length, 0));
}

function emptyAnswer(): Answer {
  return { rows: [], fields: [], tag: '' };
}

/** The nulls of a union are dropped as they come, since they can be most of its cells. */
function addRow(answer: Answer, cells: unknown[], sections: Request['sections']): void {
  if (!sections) return void answer.rows.push(cells);
  const index = cells[0] as number;
  const { start, width } = sections.list[index]!;
  const own = cells.slice(start, start + width);
  for (let place = sections.end; place < cells.length; place++) own.push(cells[place]);
  (answer.sectionRows ??= sections.list.map(() => []))[index]!.push(own);
}

async function oneByOne(client: Client, query: Query, requests: readonly Request[]): Promise<PipelineResult> {
  const types = { getTypeParser: (oid: number) => parserOf(client, oid) };
  // pg-native ignores the `types` of a query.
  const { native, _types: own } = client as { native?: { _types: object }; _types?: object };
  const answers: Answer[] = [];
  try {
    if (native && own) native._types = types;
    for (const { text, values, sections } of requests) {
      const result = (await query({ text, values, rowMode: 'array', types })) as Partial<Answer> & {
        command: string;
      };
      const answer: Answer = { rows: [], fields: result.fields ?? [], tag: result.command };
      for (const cells of result.rows ?? []) addRow(answer, cells, sections);
      answers.push(answer);
    }
    return { answers };
  } catch (error) {
    return { answers, error: error as Error };
  } finally {
    if (native && own) native._types = own;
  }
}
