import { createHash } from 'node:crypto';
import type { Entity } from '../../catalog/entity.js';
import type { FieldType } from '../../catalog/field-type.js';
import { errorAt } from '../../errors/resource-error.js';
import { isRecord, Misfit, textMisfit } from '../../sql/values/misfit.js';
import { valueText } from '../../sql/values/value-text.js';
import { convertOperand, parseOperand } from '../filter/check-predicate.js';
import { invalidQuery } from '../filter/name-resolver.js';
import { leavesNoTies, orderOf } from './check-sort.js';
import type { ReadPlan, SortTerm } from './read-plan.js';
import { identifiesRows } from './unique-keys.js';

/** A row's sort values in PostgreSQL's own text, which loses no microsecond or digit. Unique ones need no others after them. */
export type SortTexts = readonly (string | null)[];

const FORMAT_VERSION = 1;
const ADVICE = 'Sort on a unique field that cannot be null, or page by offset.';

/** A cursor is base64url of the JSON `[1, fingerprint, ...sortTexts]`. Clients store them: a new form needs a new version. */
export class Cursors {
  private readonly entity: Entity;
  private readonly terms: readonly SortTerm[];
  private readonly fingerprint: string;

  constructor({ entity, sort }: ReadPlan) {
    if (entity.key.length === 0 && !leavesNoTies(entity, sort)) {
      throw invalidQuery('/sort', `${entity.name} has no primary key. ${ADVICE}`);
    }
    if (sort.some((term) => term.name === undefined)) {
      throw invalidQuery(
        '/sort',
        `A cursor would reveal a key or an order that is not shown to you. ${ADVICE}`,
      );
    }
    this.entity = entity;
    this.terms = sort;
    this.fingerprint = createHash('sha256')
      .update(JSON.stringify([entity.table.name, orderOf(sort)]))
      .digest('base64url')
      .slice(0, 8);
  }

  encode(texts: SortTexts): string {
    return Buffer.from(JSON.stringify([FORMAT_VERSION, this.fingerprint, ...texts])).toString('base64url');
  }

  decode(position: unknown, pointer: string, fromCaller: boolean): SortTexts {
    const refuse = (message: string) => errorAt('invalid_cursor', pointer, message);
    if (isRecord(position)) {
      const texts: (string | null)[] = [];
      for (const term of this.terms) {
        const { id, name, type } = term;
        const given = valueAt(position, name!) ?? valueAt(position, id);
        if (!given && this.namesOneRow(texts)) break;
        const value = given ? convertOperand(term, given.value, fromCaller) : new Misfit('It is missing.');
        if (value instanceof Misfit) throw refuse(`The position needs "${name}". ${value.message}`);
        texts.push(valueText(type, value));
      }
      return texts;
    }

    const [version, fingerprint, ...texts] = parseCursor(position);
    if (version !== FORMAT_VERSION) throw refuse('This is not a cursor that a page gave.');
    if (fingerprint !== this.fingerprint) {
      throw refuse('The cursor belongs to another sort. Start again from the first page.');
    }
    if (
      texts.length !== this.terms.length ||
      !texts.every((text, index) => fits(this.terms[index]!.type, text))
    ) {
      throw refuse('The cursor is damaged.');
    }
    return texts as SortTexts;
  }

  /** Whether the first values of a position leave no ties, so that it needs none of the others. */
  private namesOneRow(texts: SortTexts): boolean {
    const fields = this.terms.flatMap(({ subject }, index) =>
      subject.kind === 'field' && subject.path.length === 0 && typeof texts[index] === 'string'
        ? subject.field
        : [],
    );
    return !this.terms.some(({ subject }) => subject.kind === 'link') && identifiesRows(this.entity, fields);
  }
}

function parseCursor(cursor: unknown): unknown[] {
  if (typeof cursor !== 'string') return [];
  try {
    return [JSON.parse(Buffer.from(cursor, 'base64url').toString()) as unknown].flat();
  } catch {
    return [];
  }
}

/** Types whose text form is not their input form are left for the server to refuse. */
function fits(type: FieldType, text: unknown): boolean {
  if (typeof text !== 'string') return text === null;
  const isChecked = ['integer', 'bigint', 'decimal', 'float', 'boolean', 'uuid', 'enum'].includes(type.kind);
  return !textMisfit(text) && !(isChecked && parseOperand(type, text, false) instanceof Misfit);
}

/** Finds `author.name` under that very key, or nested as a row would hold it. */
function valueAt(position: Record<string, unknown>, path: string): { value: unknown } | undefined {
  const value = Object.hasOwn(position, path)
    ? position[path]
    : path
        .split('.')
        .reduce<unknown>(
          (part, step) => (isRecord(part) ? part[step] : part === null ? null : undefined),
          position,
        );
  return value === undefined ? undefined : { value };
}
