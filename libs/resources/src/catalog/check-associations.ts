import type { Model, ModelStatic } from 'sequelize';
import { getAttributes } from 'sequelize-typescript';
import { declarationError } from '../errors/resource-error.js';
import { declaredForeignKeys } from '../sequelize/models.js';
import type { EntityClass } from './declarations.js';
import { type DeclaredAssociation, declaredAssociations } from './declared-associations.js';
import { declarationsOf } from './decorators.js';

/**
 * Refuses the associations that Sequelize would. It does so inside the connection factory, where the error names no
 * property and `@nestjs/sequelize` retries it as a failure to connect.
 */
export function checkAssociations(model: EntityClass): void {
  const associations = declaredAssociations(model);
  const names = [...associations.map(({ name }) => name), ...Object.keys(declarationsOf(model).joins)];
  const attributes = (getAttributes(model.prototype) ?? {}) as object;
  const fail = (name: string, problem: string | undefined) => {
    if (problem) throw declarationError(`${model.name}.${name}`, problem);
  };

  for (const [index, name] of names.entries()) {
    if (names.indexOf(name) !== index) fail(name, 'Two relations use this alias. Rename one.');
    if (Object.hasOwn(attributes, name)) fail(name, 'It is both a column and a relation. Rename one.');
  }
  for (const association of associations) fail(association.name, keyProblem(model, association));
}

/** The attributes of `holder` that `@ForeignKey` points at `model`, or at a class that it extends. */
export function keysTo(holder: object, model: { readonly prototype: unknown }): string[] {
  return declaredForeignKeys(holder as ModelStatic<Model>)
    .filter(({ relatedClassGetter }) => {
      const related = relatedClassGetter();
      return related === model || Object.prototype.isPrototypeOf.call(related ?? {}, model);
    })
    .map(({ foreignKey }) => foreignKey);
}

function keyProblem(source: EntityClass, association: DeclaredAssociation): string | undefined {
  const { kind, target, through, foreignKey, otherKey } = association;
  const missing = (option: string, named: string | undefined, holder: EntityClass, referred: EntityClass) =>
    named || keysTo(holder, referred).length > 0
      ? undefined
      : `${holder.name} has no key to ${referred.name}. Put @ForeignKey(() => ${referred.name}) on its column, or name the ${option}.`;

  if (kind === 'belongsTo') return missing('foreignKey', foreignKey, source, target);
  if (kind !== 'belongsToMany') return missing('foreignKey', foreignKey, target, source);
  if (!through) return '@BelongsToMany needs `through`: a join entity, or the name of a table.';
  if (typeof through.model === 'string') {
    return foreignKey && otherKey
      ? undefined
      : `The join table "${through.model}" has no class to declare its keys. Name foreignKey and otherKey.`;
  }
  return (
    missing('foreignKey', foreignKey, through.model, source) ??
    missing('otherKey', otherKey, through.model, target)
  );
}
