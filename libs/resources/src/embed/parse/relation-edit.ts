import type { RelationMember } from '../../access/entity-view.js';
import type { KeyedRelation, Relation, RelationTree, Row } from '../../catalog/entity.js';
import { pointerTo } from '../../errors/pointer.js';
import { errorAt } from '../../errors/resource-error.js';
import { isRecord } from '../../sql/values/misfit.js';
import { isSameKey } from '../state/change.js';
import { Entry, NO_RELATIONS, type ParsedDocument, RelationInput } from '../state/entry.js';
import type { WriteState } from '../state/write-state.js';
import { DocumentParser } from './document-parser.js';

/** What an association route does to one relation of one row. */
export type RelationEdit =
  | { readonly kind: 'create'; readonly documents: readonly unknown[]; readonly many?: boolean | undefined }
  /** A child's document, or the join columns of a link that exists (`update`) or is made if need be (`link`). */
  | { readonly kind: 'update' | 'link'; readonly key: Row; readonly document: unknown }
  | { readonly kind: 'remove'; readonly key: Row }
  /** A many-to-many's whole list, or a to-one's document, key or null. */
  | { readonly kind: 'replace'; readonly value: unknown };

export interface RelationTarget {
  /** The rows between the root and the relation, each of which must be attached to the one before. */
  readonly path: readonly { readonly relation: Relation; readonly key: Row }[];
  readonly relation: Relation;
  /** The relations that make up the root's document, besides the embedded ones. */
  readonly document: RelationTree;
  /** What may be written beneath the related rows. */
  readonly tree: RelationTree;
  readonly reach?: RelationTree | undefined;
  readonly edit: RelationEdit;
}

export interface ParsedEdit extends ParsedDocument {
  readonly edited: RelationInput;
}

/** Hangs the edit under `root` as entries, so that it is written like any document. Pointers start at the request's body. */
export function parseRelationEdit(state: WriteState, root: Entry, target: RelationTarget): ParsedEdit {
  const parser = new DocumentParser(state);
  const edited = parseEdit(state, parser, root, target);
  const addressed =
    target.edit.kind === 'remove'
      ? []
      : edited.entries.flatMap((entry) => entry.link ?? (edited.tree ? entry : []));
  return { roots: [root], addressed, unwritable: parser.unwritable, loaded: parser.loaded, edited };
}

function parseEdit(
  state: WriteState,
  parser: DocumentParser,
  root: Entry,
  { path, relation: edited, tree, reach, edit }: RelationTarget,
): RelationInput {
  let parent = root;
  for (const { relation, key } of path)
    parent = named(partialList(state, parent, relation, NO_RELATIONS), key, 'attached');

  const isEmbedded = edited.source.embedded.has(edited.name);
  const writesRows =
    edited.kind === 'owned' || edit.kind === 'create' || (edited.kind === 'belongsTo' && isEmbedded);
  if (edit.kind === 'replace') {
    const member = writableMember(state, edited);
    const list = new RelationInput(
      parent,
      member.relation,
      member,
      writesRows ? tree : undefined,
      edit.value,
      undefined,
    );
    if (
      member.relation.kind === 'belongsTo' &&
      edit.value === null &&
      !member.relation.sourceField.nullable
    ) {
      throw errorAt('relation_required', '', `A ${edited.source.name} cannot be without its ${member.name}.`);
    }
    // Clearing deletes a has-one only where the entity says that it owns it.
    list.orphans =
      edited.kind === 'manyToMany' || (isEmbedded && list.orphans === 'delete') ? 'delete' : 'unlink';
    list.reach = reach;
    parser.relation(list, 1);
    return list;
  }

  const list = partialList(state, parent, edited, writesRows ? tree : undefined);
  list.reach = reach;
  if (edit.kind === 'create') {
    edit.documents.forEach((document, index) => {
      if (!isRecord(document))
        return state.report(edit.many ? `/${index}` : '', 'invalid_shape', 'Expected an object.');
      const entry = parser.member(list, document, edit.many ? index : undefined, 1);
      if (entry) entry.expect = 'new';
    });
  } else if (edit.kind === 'remove') {
    named(list, edit.key, 'dropped');
  } else if (edited.kind === 'manyToMany') {
    const { entity: through } = edited.through;
    const document = edit.document ?? {};
    // What GET gives holds the join columns under the join entity's name.
    const isNested = isRecord(document) && isRecord(document[through.name]);
    const entry = named(list, edit.key, edit.kind === 'update' ? 'attached' : undefined);
    parser.link(
      entry,
      edited.through,
      isNested ? document[through.name] : document,
      isNested ? through.name : undefined,
    );
  } else if (!isRecord(edit.document)) {
    state.report('', 'invalid_shape', 'Expected an object.');
  } else {
    const entry = parser.member(list, edit.document, undefined, 1);
    if (entry) Object.assign(fixKey(state, entry, edit.key), { expect: 'attached' });
  }
  return list;
}

/** Gives an entry the key from a URL, refusing another one in its body. */
export function fixKey(state: WriteState, entry: Entry, key: Row): Entry {
  for (const field of entry.entity.key) {
    const given = entry.known[field.name] ?? null;
    if (given !== null && field.name in entry.given && !isSameKey(field.type, given, key[field.name])) {
      state.report(
        pointerTo(entry.pointer, state.caller.view(entry.entity).of(field).name),
        'key_mismatch',
        'The key in the body differs from the one in the URL.',
      );
    }
    entry.known[field.name] = key[field.name];
  }
  return entry;
}

function writableMember(state: WriteState, relation: Relation): RelationMember & { relation: KeyedRelation } {
  const member = state.caller.view(relation.source).byProperty.get(relation.name) as RelationMember;
  if (relation.kind === 'custom') throw errorAt('read_only', '', `"${member.name}" is read-only.`);
  if (member.input !== 'write') throw errorAt('forbidden', '', 'You may not change this relation.');
  return { ...member, relation };
}

function partialList(
  state: WriteState,
  parent: Entry,
  relation: Relation,
  tree: RelationTree | undefined,
): RelationInput {
  const member = writableMember(state, relation);
  const list = new RelationInput(parent, member.relation, member, tree, undefined, undefined);
  list.partial = true;
  parent.addRelation(list);
  return list;
}

function named(list: RelationInput, key: Row, expect: Entry['expect']): Entry {
  const entry = new Entry(list.relation.target, list, undefined);
  Object.assign(entry.known, key);
  entry.expect = expect;
  list.add(entry);
  return entry;
}
