import { Injectable, Logger, type Provider, type Type } from '@nestjs/common';
import { ApplicationConfig, ModuleRef, ModulesContainer } from '@nestjs/core';
import { Access } from '../access/access.js';
import { Catalog } from '../catalog/catalog.js';
import type { Connection } from '../catalog/entity.js';
import { isEntityOf } from '../catalog/relation-tree.js';
import { extend } from '../collections/extend.js';
import { Writer } from '../embed/writer.js';
import { declarationError, ResourceError } from '../errors/resource-error.js';
import { Call } from '../operations/call.js';
import { targetOf } from '../operations/operation.js';
import { describeResource, inController, type Resource } from '../operations/resource/describe-resource.js';
import type { Responder } from '../operations/responder.js';
import { checkScope } from '../query/plan/named-scopes.js';
import { Searcher } from '../search/searcher.js';
import { type ApiStyle, describeStyle } from './boot/api-style.js';
import { openUpdates, skippedMethods, unprotectedEntities } from './boot/boot-warnings.js';
import { type Definition, definitionOf, listRoutesOf, REGISTRY } from './boot/definition.js';
import { mountRoutes } from './boot/mount-routes.js';
import { methodsAt } from './boot/own-routes.js';
import { type GuardCheck, guardCheck } from './boot/route-guards.js';
import { type Route, routeTable } from './boot/route-table.js';
import { writtenMethods } from './boot/written-methods.js';
import type { Exchange } from './exchange.js';
import { RouteDocs } from './openapi/route-docs.js';
import { parseRequest } from './request/parse-request.js';
import { requestContext } from './request/request-context.js';

interface Served {
  readonly controller: Type;
  readonly definition: Definition;
  readonly module: NonNullable<ReturnType<ModulesContainer['get']>>;
}

/**
 * Gives each `CrudController` its routes. Which routes exist depends on the entity's relations, so they are declared
 * as its connection boots: after every file is imported, and before Nest or Swagger reads a controller.
 */
@Injectable()
export class CrudRegistry {
  private readonly resources = new Map<Definition, Map<string, Resource>>();
  private readonly mounted = new Set<Type>();
  private readonly restoreGuards = new Map<Type, GuardCheck>();
  private readonly schemaNames = new Set<string>();
  /** By what they are about, so that each is given once. */
  private readonly warnings = new Map<string, string>();

  constructor(
    private readonly catalog: Catalog,
    private readonly modules: ModulesContainer,
    private readonly config: ApplicationConfig,
    readonly access: Access,
    readonly writer: Writer,
    readonly searcher: Searcher,
  ) {
    catalog.onConnection((connection) => this.serve(connection));
  }

  /** Only now is it certain that no further connection will bring a controller's entity. */
  onModuleInit(): void {
    for (const { controller, definition } of this.controllers()) {
      const { model, options } = definition;
      if (!this.mounted.has(controller)) {
        const where =
          typeof options.connection === 'string' ? ` on the connection "${options.connection}"` : '';
        throw declarationError(
          controller.name,
          `${model.name} is not registered${where}. List it in ResourcesModule.forRoot({ entities }) or forFeature.`,
        );
      }
      if (options.connection === undefined) this.catalog.entity(model);
    }
    for (const warning of this.warnings.values()) new Logger('Resources').warn(warning);
  }

  /** An application may add scopes while its modules start. */
  onApplicationBootstrap(): void {
    for (const byConnection of this.resources.values())
      for (const { controllerName, entity, scope } of byConnection.values())
        inController(controllerName, () => checkScope(entity, scope));
  }

  async open(definition: Definition, route: Route, exchange: Exchange, responder: Responder): Promise<Call> {
    const { connection } = definition.options;
    const byConnection = this.resources.get(definition)!;
    const name =
      typeof connection === 'function'
        ? await connection(exchange.request)
        : byConnection.size > 1
          ? 'default'
          : byConnection.keys().next().value;
    // A tenant that is not known never falls back to another's database.
    const resource = name === undefined ? undefined : byConnection.get(name);
    if (!resource) throw new ResourceError('not_found', 'No database serves this request.');
    const { settings } = resource.entity.connection;
    const context = await requestContext(settings, exchange.request);
    const searchPath = await settings.searchPath?.(exchange.request, context);
    const target = await targetOf(this.access, resource, route, { context, searchPath });
    const call = new Call(
      this,
      target,
      parseRequest(extend(target, { operation: route, exchange })),
      responder,
    );
    // Guards may be all that keeps callers from deleted rows, so the bin is for those who could restore from it.
    if (call.asked.deleted !== undefined)
      await this.restoreGuards.get(exchange.host.getClass())!(exchange.host);
    return call;
  }

  private serve(connection: Connection): void {
    const controllers = this.controllers();
    for (const served of controllers) {
      const { controller, definition } = served;
      const wanted = definition.options.connection;
      const entity = connection.entities.find((candidate) => isEntityOf(candidate, definition.model));
      if (!entity || (typeof wanted === 'string' && wanted !== connection.name)) continue;

      const style = inController(controller.name, () => describeStyle(entity, definition.options));
      const resource = describeResource(controller.name, entity, definition.options);
      const byConnection = this.resources.get(definition) ?? new Map<string, Resource>();
      this.resources.set(definition, byConnection.set(connection.name, resource));
      if (this.mounted.has(controller)) continue;

      const isShared = controllers.some(
        (other) => other.controller !== controller && other.definition.model === definition.model,
      );
      const title = isShared ? controller.name.replace(/Controller$/, '') : entity.name;
      this.mount(served, resource, style, new RouteDocs(this, resource, title, this.schemaNames));
    }
  }

  private mount(
    { controller, definition, module }: Served,
    resource: Resource,
    style: ApiStyle,
    docs: RouteDocs,
  ): void {
    const prototype = controller.prototype as Record<string, object>;
    const written = writtenMethods(prototype);
    const isWritten = (name: string) =>
      (written.get(name)?.length ?? 0) > Number(name in definition.base.prototype);
    const routes = routeTable(resource, style, { lists: listRoutesOf(prototype), isWritten });
    mountRoutes({ controller, definition, written, injectables: module.injectables, docs }, routes);
    this.mounted.add(controller);

    const restore = routes.find(({ name }) => name === 'restore');
    const [restoring = 'restore'] = restore ? methodsAt(written, restore).keys() : [];
    const moduleRef = module.getProviderByKey<ModuleRef>(ModuleRef).instance;
    this.restoreGuards.set(controller, guardCheck(this.config, moduleRef, prototype[restoring]!));

    for (const [{ name }, warning] of unprotectedEntities(resource))
      if (!this.warnings.has(name)) this.warnings.set(name, warning);
    for (const warning of [
      ...openUpdates(controller, routes, written),
      ...skippedMethods(controller.name, routes, isWritten),
    ])
      this.warnings.set(warning, warning);
  }

  private controllers(): Served[] {
    return [...this.modules.values()].flatMap((module) =>
      [...module.controllers.values()].flatMap(({ metatype }) => {
        const definition = metatype && definitionOf(metatype);
        return definition ? { controller: metatype as Type, definition, module } : [];
      }),
    );
  }
}

export const crudProviders: Provider[] = [CrudRegistry, { provide: REGISTRY, useExisting: CrudRegistry }];
