/** Why a value does not fit its column. Returned, not thrown: a large document can hold thousands. */
export class Misfit {
  constructor(
    readonly message: string,
    readonly code = 'invalid_value',
  ) {}
}

export function isRecord(value: unknown): value is Record<string, unknown> {
  return Object.prototype.toString.call(value) === '[object Object]';
}

export const unsafeInteger = new Misfit(
  'A JSON number past 2^53 has already lost digits. Send it as a string.',
);

export function isUnsafeInteger(value: unknown): boolean {
  return Number.isInteger(value) && !Number.isSafeInteger(value);
}

/** What PostgreSQL cannot hold in any text. */
export function textMisfit(text: string): Misfit | undefined {
  if (text.includes('\0')) return new Misfit('Text cannot contain the NUL character.');
  return text.isWellFormed() ? undefined : new Misfit('Text cannot contain half of a surrogate pair.');
}
