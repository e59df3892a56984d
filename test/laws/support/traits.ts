/*
 * What a model can have beside its plain columns. Each trait brings a column of its own, so that a test can tell from a
 * row alone what is hidden. Hooks hide only from a call that has a context.
 */
const mark = (dice) => (dice.chance(0.2) ? 1 : null);
const small = (dice) => dice.pick([null, 1, 2, 3, 4, 5]);
const orNull = (convert) => (value) => (value === null || value === undefined ? value : convert(value));

/**
 * `value` draws what a stored row holds. `hides: 'row'` hides the rows whose column is not null, and `hides: 'field'`
 * the column itself. `options` go to `@Column`, and `rules` to `@Field`.
 */
export const traits = {
  defaultScopeRows: { column: 'draft', hides: 'row', value: mark },
  namedScopeRows: { column: 'closed', hides: 'row', value: mark },
  beforeFindRows: { column: 'veiled', hides: 'row', value: mark },
  afterFindRows: { column: 'sealed', hides: 'row', value: mark },

  defaultScopeField: { column: 'cost', hides: 'field', value: small },
  namedScopeField: { column: 'ceiling', hides: 'field', value: small },
  beforeFindField: { column: 'pin', hides: 'field', value: small },
  /** Its hook keeps no secret from filters, so an entity has it only where a test asks for it. */
  afterFindField: { column: 'bonus', hides: 'field', value: small, isRare: true },
  tagged: { column: 'salary', hides: 'field', value: small, rules: { tags: ['admin'] } },
  writeOnly: { column: 'password', hides: 'field', value: small, rules: { writeOnly: true } },

  /** The default scope sorts by this column, which only an admin reads. */
  defaultScopeOrder: { column: 'rating', hides: 'field', value: small, rules: { tags: ['admin'] } },
  renamed: { column: 'weight', value: small, rules: { as: 'mass' } },
  /** Stored in cents, and shown in whole units. */
  accessors: {
    column: 'price',
    value: (dice) => dice.pick([null, 100, 250, 500]),
    options: {
      get() {
        return orNull((cents) => cents / 100)(this.getDataValue('price'));
      },
      set(units) {
        this.setDataValue('price', orNull((value) => Math.round(value * 100))(units));
      },
    },
  },
  setter: {
    column: 'volume',
    value: (dice) => dice.pick([null, 2, 8, 10]),
    options: {
      set(volume) {
        this.setDataValue('volume', orNull((value) => Math.min(value, 10))(volume));
      },
    },
  },
  parse: {
    column: 'eggs',
    value: (dice) => dice.pick([null, 2, 4, 12]),
    rules: {
      parse(eggs) {
        if (Number(eggs) % 2 !== 0) throw new Error('Eggs come in pairs.');
        return Number(eggs);
      },
    },
  },
  /** Stored in tens. */
  format: {
    column: 'length',
    value: small,
    rules: { format: (tens) => tens * 10, parse: (length) => length / 10 },
  },
  validated: { column: 'stock', value: small, options: { validate: { min: 0, max: 6 } } },
  decimal: {
    column: 'balance',
    type: 'numeric(24, 2)',
    value: (dice) => dice.pick([null, '0.10', '-2.55', '12345678901234567890.12']),
  },
  bigint: { column: 'visits', type: 'bigint', value: (dice) => dice.pick([null, '3', '9007199254740993']) },
  /** A computed key of the same name shows only its end. */
  masked: { column: 'card', type: 'text', value: (dice) => dice.fresh('4000-0000-') },
};

/** Gives an entity these traits. */
export function addTraits(entity, names) {
  entity.traits = names;
  entity.columnOptions = {};
  for (const { column, type = 'integer', options, rules } of names.map((name) => traits[name])) {
    entity.columns[column] = type;
    if (options) entity.columnOptions[column] = options;
    if (rules) entity.fieldRules[column] = rules;
  }
  const has = (name) => names.includes(name);
  entity.tableOptions = () => ({ ...scopes(has), hooks: hooks(has) });
  if (has('masked'))
    entity.schemas = { default: { computed: { card: ({ card }) => card && `****${card.slice(-2)}` } } };
}

/** Every entity has the named scope `open`, which may be empty. */
function scopes(has) {
  return {
    defaultScope: {
      ...(has('defaultScopeRows') && { where: { draft: null } }),
      ...(has('defaultScopeField') && { attributes: { exclude: ['cost'] } }),
      ...(has('defaultScopeOrder') && { order: [['rating', 'DESC']] }),
    },
    scopes: {
      open: {
        ...(has('namedScopeRows') && { where: { closed: null } }),
        ...(has('namedScopeField') && { attributes: { exclude: ['ceiling'] } }),
      },
    },
  };
}

function hooks(has) {
  function beforeFind(options) {
    if (!options.context) return;
    if (has('beforeFindRows')) options.where = { ...options.where, veiled: null };
    if (has('beforeFindField'))
      options.attributes = { exclude: [...(options.attributes?.exclude ?? []), 'pin'] };
  }
  function afterFind(found, { context }) {
    if (!context) return;
    if (has('afterFindField')) for (const row of [found ?? []].flat()) delete row.dataValues.bonus;
    if (Array.isArray(found))
      found.splice(0, found.length, ...found.filter((row) => !row.getDataValue('sealed')));
  }
  return {
    ...((has('beforeFindRows') || has('beforeFindField')) && { beforeFind }),
    ...((has('afterFindRows') || has('afterFindField')) && { afterFind }),
  };
}
