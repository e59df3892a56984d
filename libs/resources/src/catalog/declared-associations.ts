import { getAssociations } from 'sequelize-typescript';
import type { EntityClass } from './declarations.js';

/** An association decorator, before Sequelize has seen it. A circular import leaves its classes undefined. */
export interface DeclaredAssociation {
  readonly name: string;
  readonly kind: 'belongsTo' | 'hasOne' | 'hasMany' | 'belongsToMany';
  readonly target: EntityClass;
  readonly through: { readonly model: EntityClass | string } | undefined;
  readonly foreignKey: string | undefined;
  readonly otherKey: string | undefined;
}

type Through = string | (() => EntityClass);
type KeyOption = string | { readonly name?: string };

interface Options {
  readonly as: string | { readonly plural: string };
  readonly through?: Through | { readonly model: Through };
  readonly foreignKey?: KeyOption;
  readonly otherKey?: KeyOption;
}

export function declaredAssociations(model: EntityClass): DeclaredAssociation[] {
  return (getAssociations(model.prototype) ?? []).map((association) => {
    const { as, through, foreignKey, otherKey } = (association as unknown as { options: Options }).options;
    const join = typeof through === 'object' ? through.model : through;
    return {
      name: typeof as === 'string' ? as : as.plural,
      kind: association.getAssociation(),
      target: association.getAssociatedClass(),
      through: join === undefined ? undefined : { model: typeof join === 'function' ? join() : join },
      foreignKey: typeof foreignKey === 'object' ? foreignKey.name : foreignKey,
      otherKey: typeof otherKey === 'object' ? otherKey.name : otherKey,
    };
  });
}
