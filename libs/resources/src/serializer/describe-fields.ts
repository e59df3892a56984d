import { isOrdered } from '../catalog/field-type.js';
import { type EntityView, type FieldMember, isKnown } from '../access/entity-view.js';
import { isTimestamp } from '../catalog/entity.js';

/** A field as one kind of caller sees it, for building forms and tables. */
export interface FieldDescription {
  /** Its public name. */
  readonly key: string;
  /** A name for people: the `label` of its `@Field`, or else its public name. */
  readonly label: string;
  /** Sequelize's name for the type, such as `STRING`. */
  readonly dataType: string;
  /** The choices of an enum. */
  readonly values?: readonly string[];
  /** The most characters that a text can have, if its type sets a bound. */
  readonly maxLength?: number;
  /** Whether it is the primary key, or a part of it. */
  readonly primaryKey: boolean;
  /** A new row needs a value for it. */
  readonly required: boolean;
  /** Whether it can be null. */
  readonly nullable: boolean;
  /** Whether the database numbers it. */
  readonly autoIncrement: boolean;
  /** False for a write-only field. */
  readonly visible: boolean;
  /** Whether this caller can set it. */
  readonly writable: boolean;
  /** Whether this caller can filter on it. */
  readonly filterable: boolean;
  /** Whether this caller can sort on it. */
  readonly sortable: boolean;
}

export function describeFields({ entity, members }: EntityView): FieldDescription[] {
  return members
    .filter((member): member is FieldMember => member.field !== undefined && isKnown(member))
    .map(({ field, name, readable, input, filterable, sortable }) => {
      const { type, virtual, nullable, autoIncrement } = field;
      const writable =
        input === 'write' && !entity.readOnly && !(field.generated && entity.key.includes(field));
      return {
        key: name,
        label: field.rules.label ?? name,
        dataType: type.key,
        ...(type.kind === 'enum' && { values: type.values }),
        ...(type.kind === 'text' && type.length !== undefined && { maxLength: type.length }),
        primaryKey: entity.key.includes(field),
        required: writable && !nullable && !field.hasDefault && !isTimestamp(entity, field),
        nullable,
        autoIncrement,
        visible: readable,
        writable,
        filterable: filterable && !virtual,
        sortable: sortable && !virtual && isOrdered(type),
      };
    });
}
