import { Injectable, Logger, type Type } from '@nestjs/common';
import { ModuleRef } from '@nestjs/core';
import { Catalog } from '../catalog/catalog.js';
import type { Context, Policy, Schema } from '../catalog/declarations.js';
import type { Entity, Field } from '../catalog/entity.js';
import { declarationError } from '../errors/resource-error.js';
import type { AccessOptions } from './access-options.js';
import { Caller, type CallerOptions, type Rulebook } from './caller.js';
import { concealedByClass } from './concealed/concealed.js';
import { Exclusions } from './concealed/exclusions.js';
import { warningOfScopeIncludes } from './concealed/scope-includes.js';
import type { EntityView } from './entity-view.js';
import { EntityViews } from './entity-views.js';
import { type ResolvedPolicy, resolvePolicy } from './resolve-policy.js';

/** The one place that decides what a context may see and do. */
@Injectable()
export class Access implements Rulebook {
  private readonly views = new Map<Entity['model'], EntityViews>();
  private readonly policies = new WeakMap<Entity, ResolvedPolicy | undefined>();

  constructor(
    private readonly catalog: Catalog,
    private readonly modules: ModuleRef,
    exclusions: Exclusions,
  ) {
    catalog.onConnection(({ entities }) => this.register(entities, exclusions));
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

  defineSchema(entity: Entity, schema: Schema, tag?: string): void {
    this.views.get(entity.model)!.defineSchema(schema, tag);
  }

  view(entity: Entity, tags: readonly string[] | undefined): EntityView {
    return this.views.get(entity.model)!.for(entity, tags);
  }

  /** Whether the model hides a field by its own means: in its `toJSON`, its default scope or with `@Exclude`. */
  conceals(entity: Entity, field: Field): boolean {
    return this.views.get(entity.model)!.conceals(field);
  }

  policy(entity: Entity): ResolvedPolicy | undefined {
    if (!this.policies.has(entity))
      this.policies.set(
        entity,
        resolvePolicy(entity, (type) => this.provider(type)),
      );
    return this.policies.get(entity);
  }

  private register(entities: readonly Entity[], exclusions: Exclusions): void {
    for (const entity of entities)
      this.views.set(entity.model, new EntityViews(entity, concealedByClass(entity, exclusions)));
    for (const entity of entities) {
      const warning = warningOfScopeIncludes(
        entity,
        (target, field) => this.view(target, []).of(field).readable,
      );
      if (warning) new Logger('Resources').warn(warning);
    }
  }

  private provider(type: Type<Policy>): Policy | undefined {
    try {
      return this.modules.get(type, { strict: false });
    } catch {
      return undefined;
    }
  }
}
