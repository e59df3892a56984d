import { Injectable, type Type } from '@nestjs/common';
import { ModuleRef } from '@nestjs/core';
import { Catalog } from '../catalog/catalog.js';
import type { Context, Policy, Schema } from '../catalog/declarations.js';
import type { Entity } from '../catalog/entity.js';
import { declarationError } from '../errors/resource-error.js';
import { unknownOption } from '../errors/unknown-option.js';
import type { AccessOptions } from './access-options.js';
import { callerView } from './caller-view.js';
import { Caller, type CallerOptions, type Rulebook } from './caller.js';
import { type EntityView, trustedView } from './entity-view.js';
import { type ResolvedSchema, resolveSchema } from './resolve-schema.js';

const DEFAULT_SCHEMA = 'default';

interface EntityRules {
  readonly trusted: EntityView;
  /** The tags that some rule of the entity names. Only these key the cache, so callers cannot make it grow. */
  readonly tags: readonly string[];
  readonly schemas: Map<string, ResolvedSchema>;
  readonly views: Map<string, EntityView>;
}

/** The one place that decides what a context may see and do. */
@Injectable()
export class Access implements Rulebook {
  private readonly rules = new Map<Entity, EntityRules>();
  private readonly policies = new Map<Entity, Policy>();

  constructor(
    private readonly catalog: Catalog,
    private readonly modules: ModuleRef,
  ) {
    catalog.onConnection(({ entities }) => entities.forEach((entity) => this.register(entity)));
  }

  /** Providers exist only now, and a policy that is not among them should stop the boot. */
  onModuleInit(): void {
    for (const { entities } of this.catalog.connections) entities.forEach((entity) => this.policy(entity));
  }

  /** Without a context, the caller is trusted server code. */
  caller(context: object | undefined, options?: CallerOptions): Caller {
    return new Caller(this, context as Context | undefined, options);
  }

  /** The caller of a service's method. */
  callerOf({ name, connection }: Entity, { context, trusted, searchPath }: AccessOptions): Caller {
    if (trusted !== undefined && typeof trusted !== 'boolean')
      throw declarationError(name, '`trusted` must be true or false.');
    if (trusted && context !== undefined)
      throw declarationError(name, 'The call has both a `context` and `trusted: true`. Pass one of them.');
    if (context === undefined && !trusted && (connection.settings.requireContext || trusted === false)) {
      const fix = "Pass the caller's `context`, or `trusted: true` to apply no rules.";
      throw declarationError(name, `The call has no context. ${fix}`);
    }
    return this.caller(context, { searchPath });
  }

  defineSchema(entity: Entity, schema: Schema, tag = DEFAULT_SCHEMA): void {
    const { schemas, views, tags } = this.rules.get(entity)!;
    const resolved = resolveSchema(entity, schema);
    // The widest view shows now whether two names collide.
    callerView(entity, tags, resolved);
    schemas.set(tag, resolved);
    views.clear();
  }

  view(entity: Entity, held: readonly string[] | undefined): EntityView {
    const { trusted, tags, schemas, views } = this.rules.get(entity)!;
    if (!held) return trusted;
    const schemaTag = held.find((tag) => schemas.has(tag)) ?? DEFAULT_SCHEMA;
    const cacheKey = `${tags.map((tag) => Number(held.includes(tag))).join('')} ${schemaTag}`;
    let view = views.get(cacheKey);
    if (!view) views.set(cacheKey, (view = callerView(entity, held, schemas.get(schemaTag)!)));
    return view;
  }

  policy(entity: Entity): Policy | undefined {
    const declared = entity.resource.policy;
    if (!declared || this.policies.has(entity)) return this.policies.get(entity);
    const policy = typeof declared === 'function' ? this.provider(entity, declared) : declared;
    // A misspelt `scope` would otherwise open every row.
    const methods = ['scope', 'assign'] as const;
    const stray = policy.constructor === Object && unknownOption(policy, methods, 'policy method');
    if (stray || !methods.some((name) => typeof policy[name] === 'function')) {
      const problem = stray || 'Its policy does nothing.';
      throw declarationError(entity.name, `${problem} A policy has \`scope\`, \`assign\` or both.`);
    }
    this.policies.set(entity, policy);
    return policy;
  }

  private provider(entity: Entity, type: Type<Policy>): Policy {
    try {
      return this.modules.get(type, { strict: false });
    } catch {
      const problem = `Its policy ${type.name} is not a singleton provider. Add it to a module's providers.`;
      throw declarationError(entity.name, problem);
    }
  }

  private register(entity: Entity): void {
    const members = [...entity.fields.values(), ...entity.relations.values()];
    const tags = [
      ...new Set(members.flatMap(({ rules }) => [...(rules.tags ?? []), ...(rules.writeTags ?? [])])),
    ];
    this.rules.set(entity, { trusted: trustedView(entity), tags, schemas: new Map(), views: new Map() });
    for (const [tag, schema] of Object.entries({ [DEFAULT_SCHEMA]: {}, ...entity.resource.schemas })) {
      this.defineSchema(entity, schema, tag);
    }
  }
}
