import { generateSchema } from '../../generated/schema/generate-schema.js';
import { addTenancy, generateWorlds } from '../../generated/schema/tenancy.js';
import { addTraits, traits } from './traits.js';

/**
 * A schema of `test/generated` with its tenants, whose entities also have `traits` and two `controllers`. `chances`
 * says how likely a trait is, by its name or for `all`. Every entity has those in `always`.
 */
export function generateRichSchema(dice, chances = {}, always = []) {
  const schema = addTenancy(dice, generateSchema(dice));
  for (const entity of schema) {
    const chanceOf = (name) => (chances[name] ?? chances.all ?? 0.3) * (entity.isLink ? 0.5 : 1);
    addTraits(
      entity,
      Object.keys(traits).filter(
        (name) =>
          (!traits[name].isRare || name in chances) && (dice.chance(chanceOf(name)) || always.includes(name)),
      ),
    );
    entity.controllers = [
      { path: entity.name, options: {} },
      { path: `${entity.name}-narrow`, options: narrowOptions(dice, entity) },
    ];
  }
  return schema;
}

function narrowOptions(dice, { columns, relations }) {
  const names = (list) => list.map(({ name }) => name);
  const embed = names(dice.some(relations, 0.6).filter(({ embedded }) => embedded));
  const include = [...new Set([...embed, ...names(dice.some(relations, 0.4))])];
  return {
    ...(dice.chance(0.7) && { scope: ['open'] }),
    ...(dice.chance(0.4) && { fields: dice.some(Object.keys(columns), 0.7) }),
    ...(dice.chance(0.5) && { embed, include, associations: include }),
  };
}

/** Rows for every table, by entity name. Each has an `owner`, and is `unseen` if a policy keeps it from tenant `a`. */
export function generateTables(dice, schema) {
  const { both: tables } = generateWorlds(dice, schema);
  for (const entity of schema) {
    for (const { column, value } of entity.traits.map((name) => traits[name]))
      for (const row of tables[entity.name]) row[column] = value(dice);
  }
  return tables;
}

/** The name of an attribute over HTTP. */
export const publicName = (entity, name) => entity.fieldRules[name]?.as ?? name;
