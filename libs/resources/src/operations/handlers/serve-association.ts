import type { RelationEdit } from '../../embed/parse/relation-edit.js';
import type { WrittenRows } from '../../embed/write-call.js';
import type { Call } from '../call.js';
import { isRead } from '../operation.js';
import { callWriterOnRow } from './call-writer.js';
import { documentIn, documentsIn, withoutAdded } from './documents.js';
import { walkPath, withinParent } from './parents.js';
import { readPage, readRow } from './read-rows.js';
import { readRelated, readWritten } from './read-written.js';
import { deletedBody } from './write-rows.js';

interface AssociationHooks {
  beforeAssociation?(call: Call): unknown;
  afterAssociation?(result: unknown, call: Call): unknown;
}

/** The handler of every association route. */
export async function serveAssociation(this: AssociationHooks, call: Call): Promise<unknown> {
  const after = async <Result>(result: Result) =>
    ((await call.runHook(this.afterAssociation?.bind(this), result, call)) ?? result) as Result;

  if (isRead(call.operation)) {
    await call.runHook(this.beforeAssociation?.bind(this), call);
    if (call.route === 'get') return after(await readRow(call));
    return readPage(call, after);
  }
  return call.transact(async () => {
    await call.runHook(this.beforeAssociation?.bind(this), call);
    call.endsWithWrite = !this.afterAssociation;
    return after(await writeRelation(call, await editOf(call)));
  });
}

async function writeRelation(call: Call, edit: RelationEdit): Promise<unknown> {
  const relation = call.endpoint.via!;
  const path = await walkPath(call);
  const readBack = async (written: WrittenRows) => {
    if (call.route === 'delete') return deletedBody(call);
    if (!relation.many) return readRelated(call, written, withinParent(call, path));
    const rows = await readWritten(call, written, withinParent(call, path));
    return call.isForMany ? rows : rows[0];
  };
  return callWriterOnRow(call, (writer, common) =>
    writer.writeRelation(
      { ...common, path, relation, edit, document: call.resource.endpoints.get(undefined)!.tree },
      readBack,
    ),
  );
}

async function editOf(call: Call): Promise<RelationEdit> {
  const { input: body, route } = call;
  const key = call.rowKey;
  switch (route) {
    case 'create':
      return { kind: 'create', documents: await documentsIn(call), many: call.isForMany };
    case 'delete':
      return key ? { kind: 'remove', key } : { kind: 'replace', value: null };
    case 'replace': {
      const isKeys = call.endpoint.via!.many || typeof body === 'string' || typeof body === 'number';
      return { kind: 'replace', value: isKeys ? withoutAdded(call, body) : await documentIn(call) };
    }
    case 'link':
      return { kind: 'link', key: key!, document: await documentIn(call, body ?? {}) };
    default:
      return { kind: 'update', key: key!, document: await documentIn(call) };
  }
}
