import type { Field } from '../../catalog/entity.js';
import { errorAt } from '../../errors/resource-error.js';
import { isPlain } from '../../sql/values/copy-value.js';
import { holdsJson } from '../../sql/values/json-numbers.js';

/** What an object or a list, and any other value, counts for beside its text. Copying one takes far more than its JSON. */
const CONTAINER_BYTES = 96;
const VALUE_BYTES = 16;

/** The values of one document that is applied to many rows. Work that is the same for each row is done once. */
export class RepeatedValues {
  /** A copy for each row would be more than a write may hold. */
  readonly isLarge: boolean;
  private readonly parsed = new Map<Field, Map<unknown, unknown>>();
  private readonly lengths = new Map<unknown, number | undefined>();

  constructor(
    document: unknown,
    private readonly rows: number,
    private readonly byteLimit: number,
  ) {
    this.isLarge = rows > 1 && exceeds(document, byteLimit / rows);
  }

  /** Call it before each row gets values of its own. */
  requireRoomForCopies(): void {
    if (!this.isLarge) return;
    const message = `For ${this.rows} rows, these values come to more than ${this.byteLimit} bytes. Change fewer rows at once.`;
    throw errorAt('limit_exceeded', '', message);
  }

  parseOnce(field: Field, input: unknown, parse: () => unknown): unknown {
    let known = this.parsed.get(field);
    if (!known) this.parsed.set(field, (known = new Map<unknown, unknown>()));
    if (!known.has(input)) known.set(input, parse());
    return known.get(input);
  }

  /** JSON of another length is another value. That takes time by the size of the stored one, which is bounded. */
  surelyDiffers({ type }: Field, input: unknown, stored: unknown): boolean {
    if (!holdsJson(type) || type.custom || !(isPlain(input) || Array.isArray(input))) return false;
    if (!this.lengths.has(input)) this.lengths.set(input, jsonLength(input));
    const length = this.lengths.get(input);
    return length !== undefined && length !== jsonLength(stored);
  }
}

function jsonLength(value: unknown): number | undefined {
  try {
    return JSON.stringify(value).length;
  } catch {
    // Parsing says why it is no JSON.
    return undefined;
  }
}

function exceeds(document: unknown, most: number): boolean {
  let bytes = 0;
  const pending = [document];
  while (pending.length > 0 && bytes <= most) {
    const next = pending.pop();
    if (!isPlain(next) && !Array.isArray(next)) {
      bytes += VALUE_BYTES + (typeof next === 'string' || next instanceof Uint8Array ? next.length : 0);
      continue;
    }
    bytes += CONTAINER_BYTES;
    for (const [name, member] of Object.entries(next)) {
      if (!Array.isArray(next)) bytes += name.length;
      pending.push(member);
    }
  }
  return bytes > most;
}
