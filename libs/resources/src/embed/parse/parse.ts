// Parse: a request becomes entries, one for each object in its documents. Shapes and names are checked here, and the
// values that identify rows are read. Nothing is loaded, so nothing is known yet of what the write changes.
import { Entry, type ParsedDocument } from '../state/entry.js';
import type { WriteState } from '../state/write-state.js';
import type { KeyedCall, WriteRequest } from '../write-call.js';
import { DocumentParser } from './document-parser.js';
import { fixKey } from './relation-edit.js';

export function parse(state: WriteState, request: WriteRequest): ParsedDocument {
  const { documents, many, key } = request;
  const parser = new DocumentParser(state);
  const roots = Array.from(documents, (document, index) => parser.root(document, many ? index : undefined, request));
  if (key) fixKey(state, roots[0]!, key);
  return { roots, unwritable: parser.unwritable, loaded: parser.loaded };
}

/** A call that names its root by key, and gives it no values. */
export function parseKeyed({ entity, key }: KeyedCall): ParsedDocument {
  const root = new Entry(entity, undefined, undefined);
  Object.assign(root.known, key);
  return { roots: [root], unwritable: [], loaded: [] };
}
