// What a model hides by its own means is concealed: no caller reads it, and whoever could write it still can.
import { Logger } from '@nestjs/common';
import type { FindOptions } from 'sequelize';
import { declarationsOf } from '../../catalog/decorators.js';
import type { Entity, Field } from '../../catalog/entity.js';
import type { Exclusions } from './exclusions.js';
import { type JsonHabits, jsonHabits } from './own-json.js';

/** The members that `toJSON` and class-transformer's decorators hide. It warns of what it cannot follow. */
export function concealedByClass(entity: Entity, exclusions: Exclusions): string[] {
  const habits = jsonHabits(entity);
  const warning = habits && warningOf(entity, habits);
  if (warning) new Logger('Resources').warn(warning);
  return [...(habits?.hidden ?? []), ...exclusions.of(entity)].filter((name) => !isShown(entity, name));
}

/** The attributes that the `attributes` of a scope or of a find hook leave out, or put an expression in place of. */
export function concealedByList(entity: Entity, attributes: FindOptions['attributes']): string[] {
  if (!attributes) return [];
  const selected = selectedAttributes(entity, attributes);
  const isSelected = ({ name, column }: Field) =>
    selected.some(
      (item) =>
        item === name || item === column || (Array.isArray(item) && item[0] === column && item[1] === name),
    );
  return [...entity.fields.values()].flatMap((field) =>
    isSelected(field) || isShown(entity, field.name) ? [] : field.name,
  );
}

/** `attributes` as a list, the way Sequelize makes one of `{ exclude, include }`. */
export function selectedAttributes(entity: Entity, attributes: FindOptions['attributes']): unknown[] {
  if (Array.isArray(attributes)) return attributes;
  const { exclude = [], include = [] } = attributes ?? {};
  return [...[...entity.fields.keys()].filter((name) => !exclude.includes(name)), ...include];
}

/** Whether a decorator of ours says that callers are to see it. One that only names, formats or guards it does not. */
function isShown(entity: Entity, name: string): boolean {
  const rules = declarationsOf(entity.model).fields[name];
  if (entity.embedded.has(name) || entity.relations.get(name)?.kind === 'custom') return true;
  return (
    rules !== undefined &&
    (rules.hidden === false || rules.tags !== undefined || Object.keys(rules).length === 0)
  );
}

function warningOf(entity: Entity, { unfollowed, added, doubt }: JsonHabits): string | undefined {
  const list = (names: readonly string[]) => names.map((name) => `"${name}"`).join(', ');
  const { fields } = declarationsOf(entity.model);
  const isSettled = (name: string) =>
    isShown(entity, name) || fields[name]?.hidden || fields[name]?.writeOnly;
  const hidden = unfollowed.filter((name) => !isSettled(name));
  const schemas = Object.values(entity.resource.schemas ?? {});
  const missing = added.filter((key) => !schemas.some(({ computed = {} }) => Object.hasOwn(computed, key)));
  const sentences = [
    hidden.length > 0 &&
      `It changes ${list(hidden)}, or shows that only for some rows, so no caller reads it. Use @Field with \`tags\`, or with \`hidden: false\` and a \`format\`.`,
    missing.length > 0 &&
      `The keys that it adds are not served: ${list(missing)}. Use a schema's \`computed\`, or @Field({ as }).`,
    doubt &&
      `It ${doubt === 'throws' ? 'fails on sample rows' : 'depends on conditions'}, so it may hide more than was found. Mark each secret with @Field({ hidden: true }) or \`writeOnly\`.`,
  ].filter(Boolean);
  return sentences.length > 0
    ? `${entity.name}.toJSON() is not run on responses. ${sentences.join(' ')}`
    : undefined;
}
