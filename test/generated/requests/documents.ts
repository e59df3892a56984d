import { isLive, isOwned, isToMany, keyOf, liveRows, members } from '../model/rows.js';
import { keyMakers } from '../schema/generate-rows.js';

const deepest = 3;

/**
 * Makes the document of one request, mostly a valid one. It edits the rows of `tables`, and now and then names one of
 * `strangers`. No row gets two entries, whose edits could contradict each other.
 */
export class Documents {
  private readonly used = new Set();

  constructor(
    private readonly dice,
    private readonly tables,
    private readonly strangers = tables,
  ) {}

  /** An entry for a stored row, or for a new one. `via` is the relation that it is nested in. */
  entry(entity, row, { via = undefined, depth = 0 } = {}) {
    const { dice } = this;
    if (row) this.used.add(row);
    const parentColumn = via && isOwned(via) ? via.targetKey : undefined;
    const entry = { ...(row ? keyOf(entity, row) : this.newKey(entity)), ...this.values(entity, row) };
    if (parentColumn) delete entry[parentColumn];
    // An entry copied from elsewhere carries the scope of the relation that it came from.
    if (parentColumn && dice.chance(0.15)) for (const name of Object.keys(via.scope)) entry[name] = 'y';

    const taken = new Set([parentColumn]);
    for (const foreignKey of dice.shuffle(entity.foreignKeys)) {
      const isNeeded = !row && foreignKey.required;
      const isFixed = row && entity.key.includes(foreignKey.column);
      if (taken.has(foreignKey.column) || isFixed || !(isNeeded || dice.chance(depth === 0 ? 0.15 : 0.05)))
        continue;
      taken.add(foreignKey.column);
      Object.assign(entry, this.bareKey(foreignKey));
    }
    for (const relation of dice.shuffle(entity.relations)) {
      if (!dice.chance(likelihood(relation, depth))) continue;
      if (relation.kind === 'belongsTo') {
        if (taken.has(relation.sourceKey) || entity.key.includes(relation.sourceKey)) continue;
        taken.add(relation.sourceKey);
      }
      entry[relation.name] = this.related(relation, row, depth + 1);
      if (dice.chance(0.15)) entry.$partial = [...(entry.$partial ?? []), relation.name];
    }
    return entry;
  }

  values(entity, row) {
    const { dice } = this;
    const has = (name, probability) => name in entity.columns && dice.chance(probability);
    return {
      ...(has('label', row ? 0.3 : 1) && { label: dice.fresh('new') }),
      ...(has('amount', 0.4) && { amount: dice.pick([null, 1, 2, 3]) }),
      ...(row?.amount && has('amount', 0.1) && { amount: { increment: dice.pick([-1, 0, 2]) } }),
      ...(has('data', 0.2) && { data: dice.pick([null, { n: 2 }]) }),
      ...(has('ref', row ? 0.2 : 0.95) && { ref: dice.fresh('ref') }),
      ...(row && has('version', 0.3) && { version: row.version + (dice.chance(0.08) ? 1 : 0) }),
      ...(has('secret', 0.01) && { secret: dice.pick([null, row?.secret ?? 'guess']) }),
      ...(has('tenant', 0.01) && { tenant: 'b' }),
    };
  }

  /** A key that is new, or that a soft-deleted row or a stranger has. */
  private newKey(entity) {
    if (entity.columns.id) return {};
    const isAbsent = (row) =>
      !this.used.has(row) && (!isLive(row) || !this.tables[entity.name].includes(row));
    const former = this.dice.chance(0.25) && this.dice.pick(this.strangers[entity.name].filter(isAbsent));
    if (former) this.used.add(former);
    const makers = keyMakers(this.dice);
    const chosen = entity.key.filter((name) => name in makers);
    return Object.fromEntries(chosen.map((name) => [name, former ? former[name] : makers[name]()]));
  }

  bareKey({ column, target, targetKey, required, marker }) {
    if (!required && this.dice.chance(0.2)) return { [column]: null };
    return { ...marker, [column]: this.anyRow(target)?.[targetKey] ?? null };
  }

  /** Usually a live row that the caller can see. */
  anyRow(entity) {
    const isStrange = this.dice.chance(this.strangers === this.tables ? 0.05 : 0.25);
    return this.dice.pick(isStrange ? this.strangers[entity.name] : liveRows(this.tables, entity));
  }

  reference(entity, row) {
    return entity.key.length === 1 && this.dice.chance(0.5) ? row[entity.key[0]] : keyOf(entity, row);
  }

  /** The value of a relation of `row`. */
  related(relation, row, depth) {
    const current = row ? members(this.tables, relation, row) : [];
    if (relation.through) return this.links(relation, current, depth);
    if (isToMany(relation)) return this.children(relation, current, depth);
    const choice = this.dice.weighted({ none: 2, same: 3, other: isOwned(relation) ? 1 : 4, made: 2 });
    if (choice === 'none') return null;
    const chosen = { same: current[0]?.target, other: this.anyRow(relation.target) }[choice];
    if (!isOwned(relation)) return this.target(relation, chosen, !!relation.embedded, depth);
    // An entry without a key edits the has-one that is there.
    if (!chosen && current[0]) this.used.add(current[0].target);
    return this.child(relation, chosen, depth) ?? null;
  }

  private children(relation, current, depth) {
    const { dice } = this;
    const rows = dice.some(current, 0.8).map(({ target }) => target);
    const adopts = relation.embedded?.adopt || relation.source === relation.target;
    const other = dice.chance(adopts ? 0.4 : 0.08) && this.anyRow(relation.target);
    if (other && !rows.includes(other) && !relation.target.key.includes(relation.targetKey)) rows.push(other);
    if (dice.chance(0.45)) rows.push(...dice.times(1, 2, () => undefined));
    const entries = rows.flatMap((row) => this.child(relation, row, depth) ?? []);
    return dice.chance(0.35) ? dice.shuffle(entries) : entries;
  }

  private child(relation, row, depth) {
    const { target, embedded } = relation;
    if (row && (this.used.has(row) || this.dice.chance(0.2))) return this.reference(target, row);
    const entry = this.entry(target, row, { via: relation, depth });
    return embedded?.matchBy && row ? this.byLabel(target, row, entry) : entry;
  }

  private byLabel(entity, row, entry) {
    if (!entity.columns.id || this.dice.chance(0.5)) return entry;
    const { id, version, ...rest } = entry;
    return { ...rest, label: row.label };
  }

  private target(relation, row, isWritten, depth) {
    const { target, embedded } = relation;
    if (isWritten && !this.used.has(row) && (!row || this.dice.chance(0.6))) {
      const entry = this.entry(target, row, { via: relation, depth });
      return embedded.matchBy && row ? this.byLabel(target, row, entry) : entry;
    }
    const named = row ?? this.anyRow(target);
    return named ? this.reference(target, named) : null;
  }

  private links(relation, current, depth) {
    const { dice } = this;
    const { target: entity, through, embedded } = relation;
    const isWritten = embedded?.targets === 'write';
    const others = dice.times(0, 2, () => this.anyRow(entity)).filter(Boolean);
    const targets = [...new Set([...dice.some(current, 0.8).map(({ target }) => target), ...others])];
    if (isWritten && dice.chance(0.4)) targets.push(undefined);

    return (dice.chance(0.35) ? dice.shuffle(targets) : targets).flatMap((target) => {
      const value = this.target(relation, target, isWritten, depth);
      if (!through.columns.amount || dice.chance(0.5)) return [value];
      const entry = typeof value === 'object' ? value : keyOf(entity, target);
      const links = current.filter((member) => member.target === target).map(({ link }) => link);
      return this.joinColumns(through, links).map((columns, index) => ({
        ...(index === 0 ? entry : keyOf(entity, target)),
        [through.name]: columns,
      }));
    });
  }

  /** The join columns of each entry for one pair, which name its links by their keys or by their order. */
  private joinColumns(through, links) {
    const { dice } = this;
    const amount = () => ({ amount: dice.pick([null, 1, 2, 3]) });
    if (!through.columns.id || links.length === 0) return [amount()];
    if (dice.chance(0.5)) return dice.times(1, links.length, amount);
    const kept = dice.shuffle(links).slice(0, dice.between(1, links.length));
    return kept.map(({ id }) => ({ id, ...amount() }));
  }
}

function likelihood({ kind, embedded }, depth) {
  if (depth >= deepest) return 0;
  if (embedded) return depth === 0 ? 0.65 : 0.3;
  return kind === 'belongsTo' ? 0.15 : 0.02;
}
