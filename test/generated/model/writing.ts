/* What a document means, as docs/nested-writes.md has it, one row at a time and with no thought for speed. */
import { isDeepStrictEqual } from 'node:util';
import { owns, remove, unlink } from './deleting.js';
import { anything, MustRefuse } from './draft.js';
import { arrange } from './positions.js';
import { heldRows, holds, isLive, isOwned, keyOf, pick, targetOf } from './rows.js';

const managed = ['version', 'createdAt', 'updatedAt', 'deletedAt'];

export class Writing {
  private readonly lists = [];
  private readonly moves = [];

  constructor(private readonly draft) {}

  /** Writes a root: `row`, or a new one. */
  root(entity, row, document) {
    this.write(entity, row ?? this.draft.insert(entity, identity(entity, document)), document);
  }

  /** Settles what the lists left out, which is known only when all of them have been read. */
  finish() {
    for (const row of this.draft.written) this.draft.edited.add(row);
    for (const list of this.lists) arrange(this.draft, list);
    for (const list of this.lists) if (!list.isPartial) this.settleOrphans(list);
    for (const { relation, from } of this.moves) {
      const isInCall = this.draft.named.has(from) || this.lists.some(({ stored }) => stored.includes(from));
      if (!relation.embedded?.adopt && !isInCall && !this.draft.written.has(from))
        throw new MustRefuse(`${relation.name} names a child of another parent`);
      if (relation.embedded) this.draft.raised.add(from);
    }
  }

  private write(entity, row, given, place = {}) {
    const stored = this.draft.stored(row);
    const wasLive = stored && isLive(stored);
    this.draft.named.add(row);
    // A row that takes the place of a soft-deleted one starts without what that one owned.
    const entry = stored && !wasLive ? { ...emptyRelations(entity), ...given, $partial: [] } : given;
    if (wasLive && entity.versioned && 'version' in entry && entry.version !== stored.version)
      throw new MustRefuse(`the version of a ${entity.name} is stale`);

    const values = {};
    for (const name of Object.keys(entity.columns)) {
      if (!(name in entry) || managed.includes(name) || name in place) continue;
      const value = columnValue(name, entry[name], wasLive ? stored : {});
      // A copy that repeats what is stored does not undo an edit to another copy.
      if (!wasLive || value !== stored[name]) values[name] = value;
    }
    if (stored && !wasLive && 'ref' in row) values.ref ??= null;
    this.draft.set(entity, row, values);
    this.followBareKeys(entity, row, values);

    for (const relation of entity.relations.filter(({ name }) => entry[name] !== undefined)) {
      const isPartial = entry.$partial?.includes(relation.name) ?? false;
      const list = [entry[relation.name] ?? []].flat();
      if (relation.kind === 'belongsTo') this.belongsTo(relation, row, list[0], isPartial);
      else if (isOwned(relation)) this.children(relation, row, list, isPartial);
      else this.links(relation, row, list, isPartial);
    }
  }

  /** A bare key names the row that had it before the write, whatever that row is called afterwards. */
  private followBareKeys(entity, row, values) {
    for (const foreignKey of entity.foreignKeys) {
      const { column, marker, target, targetKey } = foreignKey;
      if ((values[column] ?? null) === null || !holds(row, marker)) continue;
      const named = this.draft.find(target, { [targetKey]: values[column] });
      if (!named || !isLive(this.draft.stored(named))) throw new MustRefuse(`${column} names a missing row`);
      row[column] = named[targetKey];
    }
  }

  private belongsTo(relation, row, given, isPartial) {
    const { source, sourceKey, targetKey, foreignKey, embedded } = relation;
    const [current] = this.draft.members(relation, row);
    if (given === undefined) {
      if (current && !isPartial) this.draft.set(source, row, { [sourceKey]: null });
      return;
    }
    const target = this.target(relation, given, !!embedded);
    if (target === current?.target) return;
    if (target[targetKey] === null)
      throw new MustRefuse(`${relation.name} names a row without a ${targetKey}`);
    this.draft.set(source, row, { ...foreignKey.marker, [sourceKey]: target[targetKey] });
  }

  /** The row that a belongs-to or a many-to-many names, which is written too where the relation says so. */
  private target({ name, target: entity, embedded }, given, isWritten) {
    const entry = asEntry(entity, given);
    const found = this.identify(entity, entry, embedded?.matchBy && {});
    if (!found && (!isWritten || (entity.columns.id && 'id' in entry)))
      throw new MustRefuse(`${name} names a missing row`);
    const row = found ?? this.draft.insert(entity, identity(entity, entry));
    if (isWritten) this.write(entity, row, entry);
    return row;
  }

  /** The live row with the entry's key, or else with its label among the rows that hold `matchWithin`. */
  private identify(entity, entry, matchWithin) {
    const hasKey = entity.key.every((name) => name in entry);
    if (!hasKey && !matchWithin) return undefined;
    const values = hasKey ? keyOf(entity, entry) : { ...matchWithin, label: entry.label };
    const row = this.draft.find(entity, values);
    return row && isLive(this.draft.stored(row)) ? row : undefined;
  }

  private children(relation, parent, given, isPartial) {
    const { kind, sourceKey, target: entity, targetKey, scope, embedded, foreignKey } = relation;
    const stored = this.draft.members(relation, parent).map(({ target }) => target);
    if (given.length > 0 && parent[sourceKey] === null)
      throw new MustRefuse(`${relation.name} has children, and no ${sourceKey} for them to point at`);
    const storedPlace = { ...scope, [targetKey]: (this.draft.stored(parent) ?? parent)[sourceKey] };
    const place = { ...scope, [targetKey]: parent[sourceKey] };

    const wanted = given.map((value) => {
      const entry = asEntry(entity, value);
      const isKeyless = !entity.key.some((name) => name in entry);
      const found =
        kind === 'hasOne' && isKeyless
          ? stored[0]
          : this.identify(entity, { ...entry, ...storedPlace }, embedded?.matchBy && storedPlace);
      if (!found && entity.columns.id && 'id' in entry)
        throw new MustRefuse(`${relation.name} names a missing row`);
      const row = found ?? this.draft.insert(entity, identity(entity, { ...entry, ...place }));
      const from =
        found && this.draft.copyOf(targetOf(this.draft.before, foreignKey, this.draft.stored(found)));
      if (from && from !== parent && holds(this.draft.stored(found), scope))
        this.moves.push({ relation, from });
      if (!stored.includes(row)) this.draft.set(entity, row, place);
      this.write(entity, row, entry, { ...place, [embedded?.position]: anything });
      return row;
    });
    this.addList({ relation, parent, stored, wanted, isPartial });
  }

  private links(relation, parent, given, isPartial) {
    const { sourceKey, targetKey, through, toSource, toTarget, scope, embedded } = relation;
    const members = this.draft.members(relation, parent);
    const taken = new Set();
    let isAmbiguous = false;

    const wanted = given.flatMap((value) => {
      const target = this.target(relation, value, relation.writesTargets ?? embedded?.targets === 'write');
      if (parent[sourceKey] === null || target[targetKey] === null)
        throw new MustRefuse(`a link of ${relation.name} has nothing to point at`);
      const ofPair = members.filter((member) => member.target === target).map(({ link }) => link);
      const columns = value[through.name];
      if (!columns && ofPair.length > 0) {
        isAmbiguous ||= ofPair.length > 1;
        return ofPair.filter((link) => !taken.has(link) && taken.add(link));
      }
      const pair = { ...scope, [toSource]: parent[sourceKey], [toTarget]: target[targetKey] };
      const named = linkNamed(
        ofPair,
        columns,
        taken,
        given.filter((other) => sameKey(relation.target, other, value)),
      );
      const link = named ?? this.linkFromOtherEnd(relation, pair) ?? this.draft.insert(through, pair);
      this.write(through, link, columns ?? {}, { ...pair, id: anything, [embedded?.position]: anything });
      taken.add(link);
      return [link];
    });
    const former = this.draft.stored(parent);
    // A row that takes the place of a soft-deleted one also loses the links whose targets are soft-deleted.
    const stored =
      former && !isLive(former)
        ? heldRows(this.draft.before, relation, former)
            .filter(isLive)
            .map((link) => this.draft.copyOf(link))
        : members.map(({ link }) => link);
    this.addList({ relation, parent, stored, wanted, isPartial, isAmbiguous });
  }

  private linkFromOtherEnd(relation, pair) {
    return this.lists
      .filter((list) => list.relation !== relation && list.relation.through === relation.through)
      .flatMap(({ wanted }) => wanted)
      .find((link) => holds(link, pair));
  }

  private addList(list) {
    const { relation, parent, stored, wanted } = list;
    if (relation.embedded) for (const row of [...stored, ...wanted]) this.draft.own(parent, row);
    const twin = this.lists.find((other) => other.relation === relation && other.parent === parent);
    if (!twin) return void this.lists.push(list);
    twin.isAmbiguous ||= !isDeepStrictEqual(twin.wanted, wanted);
    twin.isPartial &&= list.isPartial;
    twin.wanted = [...new Set([...twin.wanted, ...wanted])];
  }

  private settleOrphans({ relation, parent, stored, wanted }) {
    const { through, target, sourceKey, targetKey, scope, embedded } = relation;
    for (const row of stored.filter((other) => !wanted.includes(other))) {
      const hasMoved = !through && !holds(row, { ...scope, [targetKey]: parent[sourceKey] });
      if (hasMoved || embedded?.orphans === 'keep') continue;
      if (embedded?.orphans === 'unlink') unlink(this.draft, relation, row);
      else remove(this.draft, through ?? target, row);
    }
  }
}

const emptyRelations = ({ relations }) =>
  Object.fromEntries(relations.filter(owns).map(({ name }) => [name, []]));

const asEntry = (entity, value) => (typeof value === 'object' ? value : { [entity.key[0]]: value });

const sameKey = (entity, a, b) => holds(asEntry(entity, a), keyOf(entity, asEntry(entity, b)));

/** An entry names a link by its key, or else by its place. Among too few entries, it names the link that it repeats. */
function linkNamed(ofPair, columns, taken, entries) {
  if (columns?.id !== undefined) return ofPair.find(({ id }) => id === columns.id);
  const free = ofPair.filter((link) => !taken.has(link));
  return (entries.length < ofPair.length && free.find((link) => holds(link, columns))) || free[0];
}

/** What tells a new row from all others. */
const identity = (entity, entry) => pick(entry, entity.columns.id ? ['label'] : entity.key);

/** A value as the tables give it. JSON that repeats what a client could read of the stored text is that text. */
function columnValue(name, given, row) {
  if (given?.increment !== undefined) {
    if ((row[name] ?? null) === null) throw new MustRefuse(`there is no ${name} to add to`);
    return row[name] + given.increment;
  }
  if (name !== 'data' || given === null) return given;
  return row.data && given.n === JSON.parse(row.data).n ? row.data : `{"n": ${given.n}}`;
}
