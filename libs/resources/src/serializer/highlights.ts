import type { Caller } from '../access/caller.js';
import type { Row } from '../catalog/entity.js';

const HIGHLIGHT = Symbol('highlight');

/** Whether a caller may read every field that a highlight was drawn from. */
type IsShownTo = (caller: Caller) => boolean;

/** Tells the serializer, which passes over names that it does not know, that the row's `highlight` is a search's. */
export function noteHighlight(row: object, isShownTo: IsShownTo): void {
  Object.defineProperty(row, HIGHLIGHT, { value: isShownTo });
}

export function keepHighlight(row: object, output: Row, caller: Caller): void {
  if ((row as { [HIGHLIGHT]?: IsShownTo })[HIGHLIGHT]?.(caller)) output.highlight = (row as Row).highlight;
}
