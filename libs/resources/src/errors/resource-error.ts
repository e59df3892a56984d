import { HttpException } from '@nestjs/common';
import { type ErrorCode, errorCodes } from './error-codes.js';

/** One thing that is wrong, and where. */
export interface Issue {
  /** A JSON pointer into the document or query, such as `/items/3/quantity`. Empty for the whole. */
  readonly pointer: string;
  /** The stable name of what is wrong here, for programs. */
  readonly code: string;
  /** What is wrong here, for people. */
  readonly message: string;
}

/** The RFC 9457 body of an error response. */
export interface Problem {
  /** The HTTP status of the response. */
  readonly status: number;
  /** A few words that are the same for every error with this `code`. */
  readonly title: string;
  /** What went wrong this time, for people. */
  readonly detail: string;
  /** The stable name of the kind of failure, for programs. */
  readonly code: ErrorCode;
  /** Each thing that is wrong, with its place. */
  readonly errors: readonly Issue[];
}

/** Nest's `HttpException`, typed so that its `status` is public. */
export const NestException = HttpException as unknown as new (
  response: Problem,
  status: number,
  options?: ErrorOptions,
) => Error & { readonly status: number; getStatus(): number; getResponse(): Problem };

/**
 * Every failure this package reports. It is a Nest `HttpException`, so uncaught it answers with its `status`.
 *
 * @example
 * ```ts
 * try {
 *   await embed.insert(Order, { items: [{ quantity: -1 }] });
 * } catch (error) {
 *   if (error instanceof ResourceError && error.code === 'validation_failed') console.log(error.errors);
 * }
 * ```
 */
export class ResourceError extends NestException {
  /** The stable name of the kind of failure, which also decides the `status`. */
  readonly code: ErrorCode;
  /** Each thing that is wrong, with its place in the document or query. */
  readonly errors: readonly Issue[];

  /** Makes an error to throw from your own hook or handler. Without `errors`, `detail` is its one issue. */
  constructor(code: ErrorCode, detail: string, options: { errors?: readonly Issue[]; cause?: unknown } = {}) {
    const [status, title] = errorCodes[code];
    const { errors = [{ pointer: '', code, message: detail }], cause } = options;
    super({ status, title, detail, code, errors }, status, { cause });
    this.message = detail;
    this.code = code;
    this.errors = errors;
  }
}

/** An error made of issues, whose message spells out the first few. */
export function errorOf(code: ErrorCode, errors: readonly Issue[], cause?: unknown): ResourceError {
  const shown = errors
    .slice(0, 3)
    .map(({ pointer, message }) => (pointer ? `${pointer}: ${message}` : message));
  if (errors.length > shown.length) shown.push(`And ${errors.length - shown.length} more.`);
  return new ResourceError(code, shown.join(' '), { errors, cause });
}

export function errorAt(
  code: ErrorCode,
  pointer: string,
  message: string,
  issueCode: string = code,
): ResourceError {
  return errorOf(code, [{ pointer, code: issueCode, message }]);
}

/** A mistake in the application's own code. `place` is the entity or `Entity.property`; `problem` includes the fix. */
export function declarationError(place: string, problem: string): ResourceError {
  return new ResourceError('invalid_declaration', `${place}: ${problem}`);
}
