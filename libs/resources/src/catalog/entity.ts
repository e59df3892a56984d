import type { Model, ModelStatic, Sequelize, WhereOptions } from 'sequelize';
import type { FieldOptions, JoinOnOptions, ResourceOptions } from './declarations.js';
import type { FieldType } from './field-type.js';
import type { Limits, ResourcesSettings } from './settings.js';

/** Values by attribute name. */
export type Row = Record<string, unknown>;

export interface Connection {
  readonly name: string;
  /** Only the Sequelize of sequelize-typescript has `repositoryMode`. */
  readonly sequelize: Sequelize & { readonly repositoryMode?: boolean };
  readonly settings: ResourcesSettings;
  readonly limits: Required<Limits>;
  /** As they were typed at boot. A call follows its own entity's `peers`. */
  readonly entities: readonly Entity[];
}

export interface Entity {
  readonly name: string;
  readonly model: ModelStatic<Model>;
  readonly connection: Connection;
  /** All of the connection's entities, typed by the same tables as this one. */
  readonly peers: readonly Entity[];
  readonly table: { readonly schema: string | undefined; readonly name: string };
  /** Every attribute by name, virtual ones too. */
  readonly fields: ReadonlyMap<string, Field>;
  /** The fields that are stored. */
  readonly columns: readonly Field[];
  /** Empty for a view without a primary key. */
  readonly key: readonly Field[];
  readonly version: Field | undefined;
  readonly createdAt: Field | undefined;
  readonly updatedAt: Field | undefined;
  /** Set when the entity is paranoid. */
  readonly deletedAt: Field | undefined;
  readonly relations: ReadonlyMap<string, Relation>;
  /** What is wrong with each association that `relations` leaves out. */
  readonly faultyRelations: ReadonlyMap<string, string>;
  /** The keys this entity holds, whichever side declared the relation. */
  readonly foreignKeys: readonly ForeignKey[];
  /** The `@Embedded()` relations, which may lead back to themselves. */
  readonly embedded: RelationTree;
  readonly readOnly: boolean;
  readonly resource: ResourceOptions;
}

export interface Field {
  readonly name: string;
  readonly column: string;
  /** What its values are, by its real column too. Tables with other types get other entities: see `Description`. */
  readonly type: FieldType;
  readonly declaredType: FieldType;
  /** The entity names no type: Sequelize chose one, or inferred it from the property's. */
  readonly typeIsInferred: boolean;
  /** The real column has a default, or is generated or set by a trigger, so a new row may leave it out. */
  readonly filledByDatabase: boolean;
  /** The other attributes that are stored in the same column. */
  readonly twins: readonly Field[];
  readonly nullable: boolean;
  readonly virtual: boolean;
  readonly autoIncrement: boolean;
  /** The database makes its value: a serial, or a default that is an SQL expression. */
  readonly generated: boolean;
  readonly hasDefault: boolean;
  readonly hasGetter: boolean;
  readonly hasSetter: boolean;
  /** Left out by the default scope. */
  readonly excluded: boolean;
  readonly rules: FieldOptions;
}

export interface ForeignKey {
  readonly field: Field;
  readonly target: Entity;
  readonly targetField: Field;
  /** For a polymorphic key, the values that say a row points at this target. */
  readonly when: Row;
}

interface RelationBase {
  readonly name: string;
  readonly source: Entity;
  readonly target: Entity;
  readonly many: boolean;
  readonly rules: FieldOptions;
}

/** A relation by keys: `source.sourceField` equals `target.targetField`, directly or through a join entity. */
interface KeyedRelationBase extends RelationBase {
  readonly sourceField: Field;
  readonly targetField: Field;
  /** The association's scope on the target. */
  readonly scope: Scope | undefined;
  readonly orphans: 'delete' | 'unlink' | 'keep';
  readonly adopt: boolean;
  readonly matchBy: readonly Field[];
  readonly position: Field | undefined;
}

export interface Scope {
  readonly where: WhereOptions;
  /** Its plain equalities, which new rows are given. */
  readonly values: Row;
}

/** Has-many and has-one: the target holds the key and belongs to the source. */
export interface OwnedRelation extends KeyedRelationBase {
  readonly kind: 'owned';
}

export interface BelongsToRelation extends KeyedRelationBase {
  readonly kind: 'belongsTo';
}

export interface ManyToManyRelation extends KeyedRelationBase {
  readonly kind: 'manyToMany';
  readonly writesTargets: boolean;
  readonly through: {
    readonly entity: Entity;
    readonly toSource: Field;
    readonly toTarget: Field;
    readonly scope: Scope | undefined;
    /** Whether a link has columns of its own, beyond keys, timestamps and position. */
    readonly hasPayload: boolean;
  };
}

export interface CustomRelation extends RelationBase {
  readonly kind: 'custom';
  readonly on: JoinOnOptions['on'];
}

export type KeyedRelation = OwnedRelation | BelongsToRelation | ManyToManyRelation;
export type Relation = KeyedRelation | CustomRelation;

/** Timestamps that Sequelize keeps. */
export function isTimestamp(entity: Entity, field: Field): boolean {
  return field === entity.createdAt || field === entity.updatedAt || field === entity.deletedAt;
}

/** A set of relation paths, by relation name. A recursive relation makes it cyclic. */
export type RelationTree = ReadonlyMap<string, Branch>;

export interface Branch {
  readonly relation: Relation;
  readonly children: RelationTree;
}

/** The name of a table or a view. */
export type TableName = Entity['table'];
