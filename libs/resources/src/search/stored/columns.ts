// The columns of a stored index. Formats 2 and 3 have the same, and all those of format 1, so a search outlives a rebuild under its feet.
import { quoteName } from '../../sql/sql.js';
import { fitName } from '../../views/view-definition.js';

export const FORMAT = 3;

export const keyColumn = (column: string) => fitName(`key:${column}`);

/** Quoted, by the parts of `FieldWords`. Format 1 has only `words`. */
export function fieldColumns(path: string) {
  const named = (kind: string) => quoteName(fitName(`${kind}:${path}`));
  return { words: named('field'), folded: named('folded'), spelling: named('spelling') };
}

/** True where the fields together are too large for one `document`. Format 1 lacks it. */
export const OVERSIZED = 'oversized';

/** All that the `document` of such a row holds. Every search asks for it too, and then looks at the fields. */
export const OVERSIZED_WORD = `' oversized'`;
