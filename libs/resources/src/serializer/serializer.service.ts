import { Injectable } from '@nestjs/common';
import { Model } from 'sequelize';
import type { AccessOptions } from '../access/access-options.js';
import { Access } from '../access/access.js';
import { Takes } from '../access/service-arguments.js';
import { Catalog } from '../catalog/catalog.js';
import type { EntityClass, Schema } from '../catalog/declarations.js';
import type { Entity } from '../catalog/entity.js';
import { asLastDescribed } from '../database/real-tables.js';
import { declarationError } from '../errors/resource-error.js';
import { readOptionNames } from '../query/service-request.js';
import { describeFields, type FieldDescription } from './describe-fields.js';
import { serializerFor } from './serialize.js';

/** Options of `SerializerService.serialize`. Names are public names or attribute names, dotted for deeper levels. */
export interface SerializeOptions {
  /** The caller's tags. Without any, tagged fields are left out. */
  readonly tags?: readonly string[];
  /** The caller's context, for a schema's functions. Its tags count unless `tags` are given. */
  readonly context?: AccessOptions['context'] | undefined;
  /** The loaded relations to emit. Default: all, except under a schema that has an `include`. */
  readonly include?: readonly string[] | { readonly all: boolean };
  /** Emits only these fields. */
  readonly fields?: readonly string[];
}

/** What `serialize` gives for a row, a list or null: data that is ready for `JSON.stringify`. */
export type Serialized<Value> = Value extends readonly (infer Element)[]
  ? Serialized<Element>[]
  : Value extends object
    ? Record<string, unknown>
    : null;

/**
 * Shapes rows for a caller, by `@Field` rules and tagged schemas. It applies no row policy, so read the rows with a
 * context.
 *
 * @example
 * ```ts
 * const orders = await query.find(Order, { include: ['items'] }, { context });
 * const body = serializer.serialize(orders, Order, { context });
 * ```
 */
@Injectable()
export class SerializerService {
  /** @internal */
  constructor(
    private readonly catalog: Catalog,
    private readonly access: Access,
  ) {}

  /**
   * Turns an instance, a plain row, a list of either, or null into data for JSON. Plain rows need `model`.
   *
   * @example
   * ```ts
   * const body = serializer.serialize(await Order.findAll(), Order, { tags: ['admin'], fields: ['id', 'note'] });
   * ```
   */
  @Takes({
    parameters: ['value', 'Entity?', 'options'],
    options: [...readOptionNames, 'tags', 'include', 'fields'],
  })
  serialize<Value extends object | null | undefined>(
    value: Value,
    model?: EntityClass,
    options: SerializeOptions = {},
  ): Serialized<Value> {
    // It also takes the options with which the rows were read. Of those, only `context` bears on the output.
    const { tags, context, include, fields } = options;
    const caller = this.access.caller(context && !tags ? context : { ...context, tags });
    const serializers = new Map<object, (row: object) => unknown>();
    const serializeOne = (row: object | null | undefined): unknown => {
      if (row === null || row === undefined) return null;
      if (Array.isArray(row)) return row.map(serializeOne);
      const type = model ?? (row instanceof Model ? row.constructor : undefined);
      if (!type)
        throw declarationError(
          'serialize',
          'A plain row does not know its entity. Pass the entity class as well.',
        );
      let serialize = serializers.get(type);
      if (!serialize)
        serializers.set(
          type,
          (serialize = serializerFor(caller, this.entityOf(type), { include, fields, fillsMissing: true })),
        );
      return serialize(row);
    };
    return serializeOne(value) as Serialized<Value>;
  }

  /**
   * Sets the entity's output schema for callers with this tag, or without a tag the default one.
   *
   * @example
   * ```ts
   * serializer.defineSchema(Product, { fields: { name: 'title', price: '' } }, 'guest');
   * ```
   */
  @Takes({ parameters: ['Entity', 'schema', 'tag'] })
  defineSchema(model: EntityClass, schema: Schema, tag?: string): void {
    this.entityOf(model);
    for (const entity of this.catalog.entitiesOf(model)) this.access.defineSchema(entity, schema, tag);
  }

  /**
   * The fields that a caller with these tags can read or write.
   *
   * @example
   * ```ts
   * const inputs = serializer.describe(Product, { tags: ['admin'] }).filter((field) => field.writable);
   * ```
   */
  @Takes({ parameters: ['Entity', 'options'], options: ['tags'] })
  describe(model: EntityClass, options: Pick<SerializeOptions, 'tags'> = {}): FieldDescription[] {
    return describeFields(this.access.caller({ tags: options.tags }).view(this.entityOf(model)));
  }

  /** Output does not depend on the connection, and an instance of `Order.scope(...)` is an order. */
  private entityOf(model: { readonly name: string }): Entity {
    const [entity] = [
      ...this.catalog.entitiesOf(model),
      ...this.catalog
        .entitiesOf(Object.getPrototypeOf(model) as object)
        .filter(({ name }) => name === model.name),
    ];
    return asLastDescribed(entity ?? this.catalog.entity(model));
  }
}
