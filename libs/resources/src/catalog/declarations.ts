import type { Type } from '@nestjs/common';
import type { Model } from 'sequelize';

/** A model class, from sequelize-typescript or plain Sequelize. */
export type EntityClass<M extends Model = Model> = new () => M;

/**
 * Types a to-one property without naming its class in decorator metadata, so that two entity files can import each
 * other under ES modules.
 *
 * @example
 * ```ts
 * @Table
 * class Shipment extends Model {
 *   @BelongsTo(() => Order, 'orderId') declare order: Relation<Order>;
 * }
 * ```
 */
export type Relation<M> = M;

/** Who is calling. Policies and field rules hold for every call that has a context. */
export interface Context {
  /** The caller's roles, which `@Field({ tags })`, `writeTags` and schemas go by. */
  readonly tags?: readonly string[];
  /** Whatever your policies and hooks need, such as the id of a user or a tenant. */
  readonly [name: string]: unknown;
}

/**
 * Add to this interface, with `declare module`, to make types stricter. `exact: true` types a result by what its
 * query asked for, and `context` is the type that policies, hooks and requests get.
 */
// eslint-disable-next-line @typescript-eslint/no-empty-object-type
export interface ResourcesTypes {}

/** The application's context: `ResourcesTypes['context']` where it declares one, and otherwise `Context`. */
export type AppContext = ResourcesTypes extends { context: infer Declared } ? Declared : Context;

/** What a policy is asked to allow. */
export type Action = 'read' | 'create' | 'update' | 'delete';

/**
 * Which rows of an entity a caller may reach. It holds wherever the entity is read or written with a context.
 *
 * @example
 * ```ts
 * const ownTenant: Policy = {
 *   scope: ({ tenantId }) => (tenantId === undefined ? false : { tenantId }),
 *   assign: ({ tenantId }) => ({ tenantId }),
 * };
 * ```
 */
export interface Policy {
  /**
   * The belongs-to relation to a parent whose `scope` holds for this entity too: a caller may do to a row what they may
   * do to its parent. A `scope` beside it narrows that further.
   */
  readonly inherit?: string;
  /** Returns a filter for the rows that the action may reach, `true` for all rows, or `false` to forbid it. */
  scope?(context: AppContext, action: Action): object | boolean;
  /** Values forced onto each row that the caller creates or updates. */
  assign?(context: AppContext, action?: AssignAction): object;
}

/** What is done to a row that a policy assigns values to. */
export type AssignAction = 'create' | 'update';

/** What a serializer emits for a field that was not loaded. */
export type EmptyPolicy = 'IGNORE' | 'SET_NULL' | 'SET_UNDEFINED';

/** Output settings that a schema, or the module for all entities, may give. */
export interface SerializerDefaults {
  /** What to emit for a field that was not loaded. Default `'IGNORE'`, which leaves it out. */
  readonly emptyPolicy?: EmptyPolicy;
  /** A replacement for null, by Sequelize data type (`STRING`, `INTEGER`, ...) or for `all`. */
  readonly empty?: Readonly<Record<string, unknown>>;
  /** Emits the relations in a schema's `include` without the call asking for them. */
  readonly includeAll?: boolean;
  /** A date-fns pattern for timestamps, applied in UTC. */
  readonly dateFormat?: string;
}

/** A relation in a schema's `include`. */
export interface SchemaInclude {
  /** The related entity. */
  readonly model?: EntityClass;
  /** The relation's property, where it differs from the name in the output. */
  readonly field?: string;
  /** Whether the relation is to-one or to-many. */
  readonly association?: 'single' | 'many';
}

/** A function of one value. It is declared as a method so that you can annotate its parameters with your own types. */
export type Convert<Args extends unknown[]> = { convert(...args: Args): unknown }['convert'];

/**
 * Reshapes an entity's output for callers with one tag. What it leaves out, they cannot read or filter on.
 *
 * @example
 * ```ts
 * const summary: Schema = { fields: { name: 'title' }, computed: { free: (row: Plain<Product>) => row.price === 0 } };
 * ```
 */
export interface Schema extends SerializerDefaults {
  /** `'*'`, a list, `{ attribute: 'newName' }` where `''` keeps the name, or a function from a row to its output. */
  readonly fields?:
    '*' | readonly string[] | Readonly<Record<string, string>> | Convert<[row: object, context: AppContext]>;
  /** Leaves out the primary key, which otherwise comes first. */
  readonly excludePK?: boolean;
  /** The relations that can be emitted, by their names in the output. */
  readonly include?: Readonly<Record<string, EntityClass | SchemaInclude>>;
  /** Converts the value of every field. `key` is its name in the output, and `attribute` its name in the entity. */
  readonly formatter?: Convert<[key: string, value: unknown, row: object, attribute: string]>;
  /** Converts the values of these fields, in place of `formatter`. */
  readonly propertyFormat?: Readonly<Record<string, Convert<[value: unknown, row: object]>>>;
  /** Adds these keys to each row. They are ignored on input. */
  readonly computed?: Readonly<Record<string, Convert<[row: object, context: AppContext]>>>;
}

/** Options of `@Resource`. */
export interface ResourceOptions {
  /** A policy, or the class of a provider that is one. */
  readonly policy?: Policy | Type<Policy>;
  /** Schemas by tag. The one named `default` serves callers whose tags have none. */
  readonly schemas?: Readonly<Record<string, Schema>>;
  /** Whether its class-validator decorators run on a write. Default: the module's `classValidator`. */
  readonly classValidator?: boolean;
  /** Whether a foreign key may name a row of this entity outside its default scope. Default: the module's `unscopedTargets`. */
  readonly unscopedTargets?: boolean;
}

/** Options of `@Field`. */
export interface FieldOptions {
  /** The public name, in output, input, filters, sorts and error pointers. */
  readonly as?: string;
  /** Never read or written by a caller. `false` shows what the model itself hides, as in its `toJSON`. */
  readonly hidden?: boolean;
  /** Written but never read, like a password. */
  readonly writeOnly?: boolean;
  /** Managed by the server, and ignored on input. */
  readonly readOnly?: boolean;
  /** Read only by a context that holds one of these tags. Also guards writing, unless `writeTags` is given. */
  readonly tags?: readonly string[];
  /** Written only by a context that holds one of these tags. */
  readonly writeTags?: readonly string[];
  /** `false` keeps callers from filtering, grouping or taking totals on it. Default true. */
  readonly filterable?: boolean;
  /** `false` keeps callers from sorting on it. Default true. */
  readonly sortable?: boolean;
  /** A name for people, in `meta` and OpenAPI. */
  readonly label?: string;
  /** Converts a non-null value for output: a function, or a date-fns pattern, which also parses input. */
  readonly format?: string | Convert<[value: unknown, row: object]>;
  /** Converts a caller's non-null input: a function, or a date-fns pattern. */
  readonly parse?: string | Convert<[input: unknown]>;
}

/** Options of `@Embedded`. */
export interface EmbeddedOptions {
  /** What becomes of a stored child that a list leaves out. Default `'delete'`. */
  readonly orphans?: 'delete' | 'unlink' | 'keep';
  /** Lets a document take a child over from another parent. */
  readonly adopt?: boolean;
  /** Whether the targets of a many-to-many are only linked (default), also created where missing, or also updated. */
  readonly targets?: 'link' | 'create' | 'write';
  /** Finds a row that comes without its key by these unique attributes, or creates it. */
  readonly matchBy?: readonly string[];
  /** The column that stores list order, from 0: of the child, or of a many-to-many's join entity. */
  readonly position?: string;
}

/** Options of `@JoinOn`. */
export interface JoinOnOptions {
  /** The join condition in SQL, given the aliases of this entity's table and of the target's. */
  readonly on: (source: string, target: string) => string;
  /** Default: whether the property's type is an array. */
  readonly many?: boolean;
}
