import { declarationError } from '../errors/resource-error.js';
import type {
  EmbeddedOptions,
  EntityClass,
  FieldOptions,
  JoinOnOptions,
  ResourceOptions,
} from './declarations.js';

export interface DeclaredJoin extends JoinOnOptions {
  readonly target: () => EntityClass;
}

/** What our decorators recorded on a class and its ancestors. */
export interface Declarations {
  readonly resource: ResourceOptions;
  readonly fields: Readonly<Record<string, FieldOptions>>;
  readonly embedded: Readonly<Record<string, EmbeddedOptions>>;
  readonly joins: Readonly<Record<string, DeclaredJoin>>;
  readonly entity: { readonly readOnly?: boolean };
}

const DECLARATIONS = 'nestjs-sequelize-resources:declarations';
const UNDECORATED: Declarations = { resource: {}, fields: {}, embedded: {}, joins: {}, entity: {} };

export function declarationsOf(model: object): Declarations {
  return (Reflect.getMetadata(DECLARATIONS, model) as Declarations | undefined) ?? UNDECORATED;
}

/** Records on a copy, so that a subclass never changes what its base class declared. */
export function declare<Part extends keyof Declarations>(
  model: object,
  part: Part,
  added: Declarations[Part],
): void {
  if (typeof model !== 'function')
    throw declarationError(model.constructor.name, 'A decorator for the class is on one of its properties.');
  const declared = declarationsOf(model);
  Reflect.defineMetadata(DECLARATIONS, { ...declared, [part]: { ...declared[part], ...added } }, model);
}

function declareProperty<Part extends 'fields' | 'embedded' | 'joins'>(
  prototype: object,
  property: string | symbol,
  part: Part,
  options: Declarations[Part][string],
): void {
  if (typeof prototype === 'function')
    throw declarationError(
      prototype.name,
      'A decorator for an attribute or a relation is on the class itself.',
    );
  declare(prototype.constructor, part, { [property]: options } as Declarations[Part]);
}

/**
 * Gives an entity a policy, which says which rows a caller may reach, or output schemas by tag.
 *
 * @example
 * ```ts
 * @Resource({ policy: { scope: (context) => ({ tenantId: context.tenantId }) } })
 * @Table
 * class Project extends Model {}
 * ```
 */
export function Resource(options: ResourceOptions = {}): ClassDecorator {
  return (model) => declare(model, 'resource', options);
}

/**
 * Sets how callers see and write an attribute or a relation.
 *
 * @example
 * ```ts
 * @Table
 * class Account extends Model {
 *   @Field({ writeOnly: true }) @Column declare password: string;
 *   @Field({ tags: ['admin'] }) @Column declare riskScore: number;
 * }
 * ```
 */
export function Field(options: FieldOptions = {}): PropertyDecorator {
  return (prototype, property) => declareProperty(prototype, property, 'fields', options);
}

/**
 * Makes a relation part of the entity's document: written with it, and returned with it after a write.
 *
 * @example
 * ```ts
 * @Table
 * class Cart extends Model {
 *   @Embedded({ position: 'index' }) @HasMany(() => Item, 'cartId') declare items: Item[];
 * }
 * ```
 */
export function Embedded(options: EmbeddedOptions = {}): PropertyDecorator {
  return (prototype, property) => declareProperty(prototype, property, 'embedded', options);
}

/**
 * Declares a read-only relation by any SQL condition, for includes, filters and counts. The condition goes into
 * statements as it is, so never build it from input.
 *
 * @example
 * ```ts
 * @Table
 * class Shelf extends Model {
 *   @Column declare prefix: string;
 *   @JoinOn(() => Product, (shelf, product) => `${product}.sku ^@ ${shelf}.prefix`) declare products: Product[];
 * }
 * ```
 */
export function JoinOn(
  target: () => EntityClass,
  options: JoinOnOptions | JoinOnOptions['on'],
): PropertyDecorator {
  return (prototype, property) => {
    const { on, many = Reflect.getMetadata('design:type', prototype, property) === Array } =
      typeof options === 'function' ? { on: options } : options;
    declareProperty(prototype, property, 'joins', { target, on, many });
  };
}
