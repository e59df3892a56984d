// The one place that publishes calls. While nobody subscribes, a call enters no async context and makes no object here.
import { AsyncLocalStorage } from 'node:async_hooks';
import { tracingChannel } from 'node:diagnostics_channel';
import type { ErrorCode } from '../errors/error-codes.js';
import { ResourceError } from '../errors/resource-error.js';
import { isControl } from './submittable.js';

/**
 * One call of a service or a route, as the tracing channel `nestjs-sequelize-resources:call` publishes it. Each event
 * of a call gets the same object, which is complete at `error` and `asyncEnd`. It holds no value, filter or SQL.
 *
 * @example
 * ```ts
 * import { subscribe } from 'node:diagnostics_channel';
 *
 * subscribe('tracing:nestjs-sequelize-resources:call:asyncEnd', (message) => {
 *   const { entity, operation, duration } = message as CallTrace;
 *   console.log(`${entity}.${operation} took ${duration} ms`);
 * });
 * ```
 */
export interface CallTrace {
  /** The name of the entity's class. */
  readonly entity: string;
  /** The name of the service's method, or of the route's handler. */
  readonly operation: string;
  /** How many statements it sent, apart from those that begin or end a transaction, and those of its hooks. */
  readonly statements: number;
  /** How many rows those statements returned or changed. */
  readonly rows: number;
  /** The milliseconds from its start to its end. Zero until then. */
  readonly duration: number;
  /** `'ok'`, the code of a `ResourceError`, or `'error'` for any other failure. Undefined until it ends. */
  readonly outcome: 'ok' | ErrorCode | 'error' | undefined;
}

type Trace = { -readonly [Name in keyof CallTrace]: CallTrace[Name] };

const channel = tracingChannel<unknown, Trace>('nestjs-sequelize-resources:call');

/** A call that is being traced. */
export class Tracing {
  rest: Promise<{ error: unknown } | undefined> | undefined;

  constructor(private readonly trace: Trace) {}

  /** For a call that goes on after it has returned. The function that this returns ends it. */
  prolong(): (failure?: { error: unknown }) => void {
    let end!: ReturnType<Tracing['prolong']>;
    this.rest = new Promise((resolve) => (end = resolve));
    return end;
  }

  /** Counts a statement, and the rows that it returns or changes. */
  count(text: string, rows?: Promise<number>): void {
    const isCounted = !isControl(text);
    if (isCounted) this.trace.statements++;
    rows?.then(
      (count) => isCounted && (this.trace.rows += count),
      () => undefined,
    );
  }
}

const running = new AsyncLocalStorage<Tracing>();

export function currentTracing(): Tracing | undefined {
  return running.getStore();
}

export function isTraced(): boolean {
  return channel.hasSubscribers;
}

export function traceCall<Result>(
  entity: string,
  operation: string,
  call: () => Promise<Result>,
): Promise<Result> {
  const trace: Trace = { entity, operation, statements: 0, rows: 0, duration: 0, outcome: undefined };
  const tracing = new Tracing(trace);
  const start = performance.now();

  // The channel publishes what its function returns or throws, so the result and the error go around it.
  return new Promise((resolve) => {
    let result: Promise<Result>;
    const published = async () => {
      result = running.run(tracing, async () => call());
      const failure = await result.then(
        (value) => tracing.rest && (resolve(value), tracing.rest),
        (error: unknown) => ({ error }),
      );
      trace.duration = performance.now() - start;
      trace.outcome = !failure ? 'ok' : failure.error instanceof ResourceError ? failure.error.code : 'error';
      if (failure) throw new Error(trace.outcome);
    };
    const answer = () => resolve(result);
    channel.tracePromise(published, trace).then(answer, answer);
  });
}

/** Traces a loop from its first row until it ends or is left. The loop's body is no part of the call. */
export async function* traceLoop<Item>(
  entity: string,
  operation: string,
  items: AsyncGenerator<Item, void, undefined>,
): AsyncGenerator<Item, void, undefined> {
  let inCall!: ReturnType<typeof AsyncLocalStorage.snapshot>;
  let end!: (last: Promise<unknown>) => void;
  const ended = traceCall(entity, operation, () => {
    inCall = AsyncLocalStorage.snapshot();
    return new Promise((resolve) => (end = resolve));
  });
  let step = inCall(() => items.next());
  try {
    for (let next = await step; !next.done; next = await (step = inCall(() => items.next())))
      yield next.value;
  } finally {
    end(step.then(() => inCall(() => items.return())));
    await ended;
  }
}
