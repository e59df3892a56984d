import { Logger } from '@nestjs/common';
import { EarlierFailure, serverReport } from './database-failure.js';
import { ResourceError } from './resource-error.js';

// One error can pass through several nested calls.
const alreadyLogged = new WeakSet<ResourceError>();

/** Logs a 500 once and returns it. Nest's filter logs no `HttpException`, and the response leaves out the server's words. */
export function logged<Failure>(error: Failure): Failure {
  if (!(error instanceof ResourceError) || error.status !== 500 || alreadyLogged.has(error)) return error;
  if (error.cause instanceof EarlierFailure) return error;
  alreadyLogged.add(error);
  const reason = serverReport(error)?.message;
  new Logger('Resources').error(reason ? `${error.message} ${reason}` : error.message, error.stack);
  return error;
}

export function logAfterCommit(error: unknown): void {
  const { message, stack } = error instanceof Error ? error : new Error(String(error));
  new Logger('Resources').error(
    `A write is stored, but code that ran after its commit failed. ${message}`,
    stack,
  );
}
