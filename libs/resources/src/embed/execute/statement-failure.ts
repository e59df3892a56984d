import type { Entity, Field, Row } from '../../catalog/entity.js';
import type { RealTable } from '../../database/real-table.js';
import { uniqueMessages } from '../../sequelize/unique-keys.js';
import {
  isRaisedByTrigger,
  type ServerReport,
  serverReport,
  translateFailure,
} from '../../errors/database-failure.js';
import type { ErrorCode } from '../../errors/error-codes.js';
import { errorOf, type ResourceError } from '../../errors/resource-error.js';
import { isExpression } from '../../sequelize/query-generator.js';
import { LostRace } from '../../sql/transact.js';
import { sameValue } from '../../sql/values/compare-values.js';
import { parseTimestamp } from '../../sql/values/parse-dates.js';
import { valueText } from '../../sql/values/value-text.js';
import { REQUIRED } from '../check/check-required.js';
import type { Change } from '../state/change.js';
import { missingTargetMessage } from '../state/named-targets.js';
import type { WriteState } from '../state/write-state.js';

/** Explains why the database refused a batch in the document's own terms: which row, and which of its fields. */
export function statementFailure(
  state: WriteState,
  table: RealTable | undefined,
  batch: readonly Change[],
  error: unknown,
): unknown {
  const report = serverReport(error);
  if (!report || !(/^(22|23|44|428C9)/.test(report.code) || isRaisedByTrigger(report))) return error;
  const { entity, fate } = batch[0]!;
  const { fields, culprit } = (report.code === '428C9' ? locateGenerated : locate)(report, entity, batch);
  const isOwnTable =
    report.table === entity.table.name || (table?.parts.includes(report.table ?? '') ?? false);
  const place = (culprit ?? batch[0]!).pointer;
  const pointer = culprit ? place : place.replace(/\/\d+$/, '');

  const fail = (code: ErrorCode, message: (names: string) => string, issueCode: string = code) => {
    // The key to the parent is in many unique indexes, and is not what the caller can change.
    const own = fields.filter((field) => !culprit?.owners.some((owner) => owner.field === field));
    const pointers = (own.length > 0 ? own : fields).flatMap(
      (field) => state.pointerOf(culprit ?? batch[0]!, field) ?? [],
    );
    const text = message(pointers.map((at) => at.slice(at.lastIndexOf('/') + 1)).join(' and ') || 'values');
    return errorOf(
      code,
      (culprit && pointers.length > 0 ? pointers : [pointer]).map((at) => ({
        pointer: at,
        code: issueCode,
        message: text,
      })),
      error,
    );
  };

  switch (report.code) {
    case '23505': {
      const conflict = fail(
        'unique_violation',
        (names) => uniqueMessage(entity, fields, report) ?? `Another ${entity.name} has the same ${names}.`,
      );
      const missing = state.changes.filter(({ missedIdentity }) => missedIdentity !== undefined).length;
      return batch.some(({ missedIdentity }) => missedIdentity !== undefined)
        ? new LostRace(missing, conflict)
        : conflict;
    }
    case '23P01':
      return fail(
        'exclusion_violation',
        (names) => `Another ${entity.name} overlaps this one in its ${names}.`,
      );
    case '23001':
    case '23503': {
      if (fate !== 'deleted' && isOwnTable) {
        return fail('foreign_key_violation', () =>
          missingTargetMessage(entity.foreignKeys.find(({ field }) => fields.includes(field))?.target),
        );
      }
      const dependant = entity.peers.find(
        ({ table }) => table.name === report.table && (table.schema ?? report.schema) === report.schema,
      );
      const code = fate === 'deleted' ? 'delete_restricted' : 'foreign_key_violation';
      return errorOf(
        code,
        [
          {
            pointer,
            code,
            message: `This ${entity.name} is still used by ${dependant?.name ?? report.table ?? 'other'} rows.`,
          },
        ],
        error,
      );
    }
    case '428C9':
      return fail(
        'validation_failed',
        () => 'The database makes this value. Leave it out.',
        'generated_value',
      );
    case '23502':
      return fail('validation_failed', () => REQUIRED, 'required');
    case '23514':
      if (report.table && !report.constraint)
        return fail(
          'validation_failed',
          (names) => `No partition takes a ${entity.name} with such ${names}.`,
          'no_partition',
        );
      return fail(
        'validation_failed',
        () =>
          `The ${entity.name} breaks ${report.constraint ? `the constraint "${report.constraint}"` : 'a rule of the database'}.`,
        'check_violation',
      );
    case '44000':
      return fail(
        'validation_failed',
        () => `The ${entity.name} would fall outside its view.`,
        'check_violation',
      );
    default:
      // A trigger's own words can quote rows that the caller may not see, so they stay in the error's cause.
      if (isRaisedByTrigger(report))
        return fail(
          'validation_failed',
          () => `A rule of the database refused this ${entity.name}.`,
          'refused_by_trigger',
        );
      return fail(
        'validation_failed',
        () => (translateFailure(error) as ResourceError).message,
        'invalid_value',
      );
  }
}

/** The `unique: { msg }` of the constraint's attributes. */
function uniqueMessage(
  { model }: Entity,
  fields: readonly Field[],
  { constraint }: ServerReport,
): string | undefined {
  const columns = fields
    .map(({ column }) => column)
    .sort()
    .join();
  return uniqueMessages(model).find(
    (key) => key.name === constraint || key.columns.toSorted().join() === columns,
  )?.message;
}

/** For a `GENERATED ALWAYS` column the server gives only its name, inside the message. */
function locateGenerated(
  { message = '' }: ServerReport,
  entity: Entity,
  batch: readonly Change[],
): ReturnType<typeof locate> {
  const field = entity.columns.find(({ column }) => message.includes(`"${column}"`));
  if (!field) return { fields: [], culprit: undefined };
  const culprit = batch.find(({ stored, dirty, row }) =>
    stored ? dirty.includes(field) : row[field.name] !== undefined,
  );
  return { fields: [field], culprit };
}

/** The server's detail holds `(a, b)=(1, 2)` in any language. Only our own rows are read from it; none of it is passed on. */
function locate(
  { detail = '', column, code, constraint }: ServerReport,
  entity: Entity,
  batch: readonly Change[],
): { fields: Field[]; culprit: Change | undefined } {
  // Other details quote the whole row, or are a trigger's own words.
  const keyed = code.startsWith('23') && (code !== '23514' || !constraint);
  const [, names = '', values = ''] = (keyed ? /\((.+?)\) ?= ?\((.*)$/s.exec(detail) : null) ?? [];
  const columns = column
    ? [column]
    : (names.match(/"(?:[^"]|"")+"|[\w$]+/g) ?? []).map((name) => name.replace(/^"|"$/g, ''));
  const fields = columns.flatMap((name) => entity.columns.find((field) => field.column === name) ?? []);
  if (batch.length === 1 || fields.length === 0)
    return { fields, culprit: batch.length === 1 ? batch[0] : undefined };

  const isCulprit = ({ row }: Change) =>
    column ? (row[fields[0]!.name] ?? null) === null : quotesRow(values, fields, row);
  return { fields, culprit: batch.findLast(isCulprit) };
}

const MOMENT = /^\d{4}-\d\d-\d\d[^,)]*/;

/** Whether `text` begins with the row's values, as the server prints them: `1, a)`. */
function quotesRow(text: string, fields: readonly Field[], row: Row): boolean {
  let rest = text.toLowerCase();
  return fields.every(({ name, type }, index) => {
    const value = row[name] ?? null;
    if (isExpression(value)) return false;
    const [moment] = (type.kind === 'timestamp' && value !== null && MOMENT.exec(rest)) || [];
    if (moment && !sameValue(type, parseTimestamp(moment, false, true), value)) return false;
    const own = type.kind === 'boolean' && value !== null ? (value ? 't' : 'f') : valueText(type, value);
    const printed = `${moment ?? own?.toLowerCase() ?? 'null'}${index < fields.length - 1 ? ', ' : ')'}`;
    const isNext = rest.startsWith(printed);
    rest = rest.slice(printed.length);
    return isNext;
  });
}
