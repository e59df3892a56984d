import { mayBeMasked } from '../../access/masking.js';
import type { NameResolver } from '../../query/filter/name-resolver.js';
import type { SearchField } from '../search-index.js';

/** The fields that a query could name from `root`. Only those decide a match or a rank. */
export function readableFields(fields: readonly SearchField[], root: NameResolver): SearchField[] {
  return fields.filter(({ relations, field }) => root.along(relations)?.view.of(field).readable);
}

/** Those whose stored text the caller is shown as it is, and so may see in a highlight. */
export function quotableFields(fields: readonly SearchField[], root: NameResolver): SearchField[] {
  return readableFields(fields, root).filter(({ relations, field }) => {
    const { view } = root.along(relations)!;
    return root.checking.caller.trusted || !mayBeMasked(view, view.of(field));
  });
}
