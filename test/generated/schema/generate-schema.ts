/*
 * A schema is a list of entities, as plain data. In every relation `source[sourceKey]` leads to `target[targetKey]`,
 * in a many-to-many by way of `through`. A relation is embedded only towards a later entity, or as a tree, so that
 * documents end.
 */

const keyKinds = {
  serial: { id: 'serial' },
  natural: { code: 'text' },
  composite: { zone: 'text', number: 'integer' },
};

export function generateSchema(dice) {
  const schema = [];
  const entities = dice.times(3, 4, (index) => addEntity(dice, schema, `E${index}`));
  const earlier = (entity) => dice.pick(entities.slice(0, entities.indexOf(entity)));
  for (const entity of entities.slice(1)) {
    if (dice.chance(0.75)) addChildren(dice, earlier(entity), entity, { mayShareKey: true });
    else addLinks(dice, schema, earlier(entity), entity);
  }
  dice.times(2, 3, () => {
    const later = dice.pick(entities.slice(1));
    const extras = {
      children: () => addChildren(dice, earlier(later), later),
      polymorphic: () => addPolymorphic(dice, entities),
      reference: () => addReference(dice, earlier(later), later),
      tree: () => addTree(dice, dice.pick(entities)),
      links: () => addLinks(dice, schema, earlier(later), later),
      selfLinks: () => addLinks(dice, schema, later, later),
    };
    extras[dice.weighted({ children: 1, polymorphic: 3, reference: 2, tree: 2, links: 3, selfLinks: 1 })]();
  });
  return schema;
}

export function addEntity(dice, schema, name) {
  const key = keyKinds[dice.weighted({ serial: 4, natural: 2, composite: 1 })];
  const columns = { ...key, label: 'text', amount: 'integer', ...(dice.chance(0.3) && { data: 'jsonb' }) };
  return addTable(dice, schema, { name, key: Object.keys(key), columns, versioned: dice.chance(0.4) });
}

function addTable(dice, schema, description) {
  const entity = {
    paranoid: dice.chance(0.35),
    prefix: dice.pick(['', 'col_']),
    relations: [],
    foreignKeys: [],
    uniques: [],
    ...description,
  };
  if (entity.versioned) entity.columns.version = 'integer';
  if (entity.paranoid) {
    for (const name of ['createdAt', 'updatedAt', 'deletedAt']) entity.columns[name] = 'timestamptz';
  }
  schema.push(entity);
  return entity;
}

/** The column that foreign keys to `entity` hold: its key, or a unique column that may be null and may change. */
function referencedColumn(dice, entity) {
  if (entity.key.length === 1 && dice.chance(0.75)) return entity.key[0];
  entity.columns.ref = 'text';
  return 'ref';
}

function addForeignKey(dice, holder, target, { targetKey = referencedColumn(dice, target), ...options }) {
  const { column = dice.fresh('fk'), required = false } = options;
  const onDelete = dice.weighted({ CASCADE: 3, RESTRICT: 1, 'SET NULL': required ? 0 : 3 });
  const foreignKey = { column, holder, target, targetKey, required, onDelete, marker: {}, ...options };
  holder.columns[column] = target.columns[targetKey] === 'text' ? 'text' : 'integer';
  holder.foreignKeys.push(foreignKey);
  return foreignKey;
}

function addRelation(dice, relation) {
  relation.source.relations.push({ name: dice.fresh(relation.kind), scope: {}, ...relation });
}

export function addBelongsTo(dice, foreignKey, embedded?) {
  const { holder: source, column: sourceKey, target, targetKey } = foreignKey;
  addRelation(dice, { kind: 'belongsTo', source, sourceKey, target, targetKey, foreignKey, embedded });
}

function addOwned(dice, foreignKey, kind, scope, embedded) {
  const { target: source, targetKey: sourceKey, holder: target, column: targetKey } = foreignKey;
  addRelation(dice, { kind, source, sourceKey, target, targetKey, foreignKey, scope, embedded });
  if (kind === 'hasOne') target.uniques.push({ columns: [targetKey], where: scope });
}

function addColumn(dice, entity, prefix, type) {
  const name = dice.fresh(prefix);
  entity.columns[name] = type;
  return name;
}

function ownedOptions(dice, { holder, required }, kind) {
  const many = kind === 'hasMany';
  return {
    orphans: dice.weighted({ delete: 5, unlink: required ? 0 : 2, keep: 1 }),
    ...(dice.chance(0.4) && { adopt: true }),
    ...(many && dice.chance(0.4) && { position: addColumn(dice, holder, 'position', 'integer') }),
    ...(many && dice.chance(0.2) && { matchBy: ['label'] }),
  };
}

/** A has-many or has-one; or two of them, which share a foreign key and differ in scope. */
export function addChildren(dice, parent, child, { mayShareKey = false, alwaysEmbedded = false } = {}) {
  const sharesKey = mayShareKey && dice.chance(0.2);
  const foreignKey = addForeignKey(dice, child, parent, { required: sharesKey || dice.chance(0.2) });
  if (sharesKey) {
    for (const name of child.key) delete child.columns[name];
    child.key = [foreignKey.column, 'part'];
    child.columns.part = 'text';
  }
  if (!sharesKey && dice.chance(0.25)) foreignKey.scopeColumn = addColumn(dice, child, 'kind', 'text');
  const { scopeColumn } = foreignKey;
  for (const scope of scopeColumn ? [{ [scopeColumn]: 'x' }, { [scopeColumn]: 'y' }] : [{}]) {
    const kind = sharesKey || dice.chance(0.7) ? 'hasMany' : 'hasOne';
    const embedded = alwaysEmbedded || dice.chance(0.85);
    addOwned(dice, foreignKey, kind, scope, embedded ? ownedOptions(dice, foreignKey, kind) : undefined);
  }
  if (!alwaysEmbedded && dice.chance(0.6)) addBelongsTo(dice, foreignKey);
}

/** One column, without a constraint, points at either of two entities. */
function addPolymorphic(dice, entities) {
  const child = entities.at(-1);
  const parents = entities.slice(0, -1).filter((entity) => entity.columns.id);
  if (parents.length < 2) return addChildren(dice, entities[0], child);
  const [column, type] = [dice.fresh('fk'), addColumn(dice, child, 'type', 'text')];
  for (const parent of parents.slice(0, 2)) {
    const marker = { [type]: parent.name };
    const foreignKey = addForeignKey(dice, child, parent, {
      column,
      targetKey: 'id',
      marker,
      onDelete: null,
    });
    addOwned(dice, foreignKey, 'hasMany', marker, ownedOptions(dice, foreignKey, 'hasMany'));
    addBelongsTo(dice, foreignKey);
  }
}

function addReference(dice, source, target) {
  const embedded = dice.pick([undefined, {}, {}, { matchBy: ['label'] }]);
  addBelongsTo(dice, addForeignKey(dice, source, target, {}), embedded);
}

function addTree(dice, entity) {
  if (entity.foreignKeys.some(({ target }) => target === entity)) return;
  const foreignKey = addForeignKey(dice, entity, entity, {});
  addOwned(dice, foreignKey, 'hasMany', {}, ownedOptions(dice, foreignKey, 'hasMany'));
  if (dice.chance(0.5)) addBelongsTo(dice, foreignKey);
}

/** A many-to-many. A join entity with a key of its own may link one pair several times. */
function addLinks(dice, schema, source, target) {
  const repeats = dice.chance(0.45);
  const columns = { ...(repeats && { id: 'serial' }), ...(dice.chance(0.75) && { amount: 'integer' }) };
  const through = addTable(dice, schema, { name: dice.fresh('Link'), columns, isLink: true });
  const [from, to] = [source, target].map((end) =>
    addForeignKey(dice, through, end, { required: true, onDelete: 'CASCADE' }),
  );
  through.key = repeats ? ['id'] : [from.column, to.column];
  if (repeats && dice.chance(0.3)) from.scopeColumn = addColumn(dice, through, 'kind', 'text');
  const scope = from.scopeColumn ? { [from.scopeColumn]: 'x' } : {};
  const add = (near, far, embedded) =>
    addRelation(dice, {
      kind: 'manyToMany',
      source: near.target,
      sourceKey: near.targetKey,
      target: far.target,
      targetKey: far.targetKey,
      through,
      toSource: near.column,
      toTarget: far.column,
      scope,
      embedded,
    });
  const options = {
    ...(source !== target && dice.chance(0.35) && { targets: 'write' }),
    ...(dice.chance(0.35) && { position: addColumn(dice, through, 'position', 'integer') }),
    ...(dice.chance(0.1) && { orphans: 'keep' }),
  };
  add(from, to, dice.chance(0.8) ? options : undefined);
  if (dice.chance(0.5)) add(to, from, source === target ? {} : undefined);
}
