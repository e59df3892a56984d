// Parse: a request becomes entries, one for each object in its documents. Shapes and names are checked here, and the
// values that identify rows are read. Nothing is loaded, so nothing is known yet of what the write changes.
import { pointerTo } from '../../errors/pointer.js';
import { Entry, NO_DOCUMENT, type ParsedDocument } from '../state/entry.js';
import type { WriteState } from '../state/write-state.js';
import type { KeyedCall, WriteCall, WriteRequest } from '../write-call.js';
import { DocumentParser } from './document-parser.js';
import { fixKey } from './relation-edit.js';

export function parse(state: WriteState, request: WriteRequest): ParsedDocument {
  const { documents, many, key } = request;
  const parser = new DocumentParser(state);
  const roots = Array.from(documents, (document, index) =>
    parser.root(document, many ? index : undefined, request),
  );
  if (key) fixKey(state, roots[0]!, key);
  return { roots, addressed: roots, unwritable: parser.unwritable, loaded: parser.loaded };
}

/** A call that names its root by key, and gives it no values. */
export function parseKeyed({ entity, key }: KeyedCall): ParsedDocument {
  const root = new Entry(entity, undefined, undefined);
  Object.assign(root.known, key);
  return { ...NO_DOCUMENT, roots: [root] };
}

/** One document as an entry for each of `count` rows. With no rows it is still checked. */
export function parseRepeated(
  state: WriteState,
  call: WriteCall,
  document: unknown,
  count: number,
): ParsedDocument {
  const parser = new DocumentParser(state);
  const entries = Array.from({ length: Math.max(count, 1) }, () => parser.root(document, undefined, call));
  const view = state.caller.view(state.root);
  for (const field of state.root.key.filter(({ name }) => name in entries[0]!.given))
    state.report(
      pointerTo('', view.of(field).name),
      'key_mismatch',
      'The filter chooses the rows. Leave the key out.',
    );
  const roots = entries.slice(0, count);
  return { roots, addressed: roots, unwritable: parser.unwritable, loaded: parser.loaded };
}
