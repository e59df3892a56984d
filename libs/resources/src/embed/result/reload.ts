// Result: what a write gives back. The stored graph is read again through the reader, `save()` brings its instances
// up to date, and `plan()` describes the changes that it did not run.
import type { Row } from '../../catalog/entity.js';
import { relationTree } from '../../catalog/relation-tree.js';
import { read } from '../../query/read.js';
import { rowIdentity } from '../../sql/values/compare-values.js';
import type { WriteCall, WrittenRows } from '../write-call.js';
import type { ReloadOptions } from '../write-options.js';

/** Reads written documents back in their order. One that the caller may write but not read comes back as its key. */
export async function reload(
  call: Pick<WriteCall, 'entity' | 'caller' | 'tree'> & Partial<Pick<WriteCall, 'transaction'>>,
  written: WrittenRows,
  option: boolean | ReloadOptions<never> = true,
): Promise<Row[]> {
  const { entity, caller, transaction } = call;
  const view = caller.view(entity);
  const shownKey = (key: Row) =>
    Object.fromEntries(
      entity.key.filter((field) => view.of(field).readable).map(({ name }) => [name, key[name]]),
    );
  if (
    option === false ||
    written.count === 0 ||
    entity.key.length === 0 ||
    caller.scope(entity, 'read') === false
  )
    return (await written.keys()).map(shownKey);

  const { include, plain = true, prune = true } = option === true ? {} : option;
  const tree = include ? relationTree(entity, include) : call.tree;
  const result = await read({
    entity,
    caller,
    transaction,
    ...(await written.bounds()),
    tree,
    plain,
    prune: prune && plain,
    query: {},
    unscoped: true,
  });
  const byKey = new Map(
    result.rows.map((row, index) => [rowIdentity(entity.key, result.identify(index)), row]),
  );
  return (await written.keys()).map((key) => byKey.get(rowIdentity(entity.key, key)) ?? shownKey(key));
}
