import { Injectable, type Provider, type Type } from '@nestjs/common';
import { ModulesContainer } from '@nestjs/core';
import { Access } from '../access/access.js';
import { Catalog } from '../catalog/catalog.js';
import type { Connection } from '../catalog/entity.js';
import { isEntityOf } from '../catalog/relation-tree.js';
import { Writer } from '../embed/writer.js';
import { declarationError, ResourceError } from '../errors/resource-error.js';
import { Searcher } from '../search/searcher.js';
import { type Definition, definitionOf, REGISTRY } from './boot/definition.js';
import { describeResource, type Resource } from './boot/describe-resource.js';
import { mountRoutes } from './boot/mount-routes.js';
import { type Route, routeTable } from './boot/route-table.js';
import { Call } from './call.js';
import type { Exchange } from './http/exchange.js';
import { requestContext } from './http/request-context.js';
import { RouteDocs } from './openapi/route-docs.js';

/**
 * Gives each `CrudController` its routes. Which routes exist depends on the entity's relations, so they are declared
 * as its connection boots: after every file is imported, and before Nest or Swagger reads a controller.
 */
@Injectable()
export class CrudRegistry {
  private readonly resources = new Map<Definition, Map<string, Resource>>();
  private readonly mounted = new Set<Type>();
  private readonly schemaNames = new Set<string>();

  constructor(
    private readonly catalog: Catalog,
    private readonly modules: ModulesContainer,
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
  }

  async open(definition: Definition, route: Route, exchange: Exchange): Promise<Call> {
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
    return new Call(
      this,
      resource,
      route,
      exchange,
      this.access.caller(context, { ...resource.callerOptions, searchPath }),
    );
  }

  private serve(connection: Connection): void {
    const controllers = this.controllers();
    for (const { controller, definition, injectables } of controllers) {
      const wanted = definition.options.connection;
      const entity = connection.entities.find((candidate) => isEntityOf(candidate, definition.model));
      if (!entity || (typeof wanted === 'string' && wanted !== connection.name)) continue;

      const resource = describeResource(controller.name, entity, definition.options);
      const byConnection = this.resources.get(definition) ?? new Map<string, Resource>();
      this.resources.set(definition, byConnection.set(connection.name, resource));
      if (this.mounted.has(controller)) continue;

      const isShared = controllers.some(
        (other) => other.controller !== controller && other.definition.model === definition.model,
      );
      const title = isShared ? controller.name.replace(/Controller$/, '') : entity.name;
      const docs = new RouteDocs(this, resource, title, this.schemaNames);
      mountRoutes({ controller, definition, injectables, docs }, routeTable(resource));
      this.mounted.add(controller);
    }
  }

  private controllers() {
    return [...this.modules.values()].flatMap(({ controllers, injectables }) =>
      [...controllers.values()].flatMap(({ metatype }) => {
        const definition = metatype && definitionOf(metatype);
        return definition ? { controller: metatype as Type, definition, injectables } : [];
      }),
    );
  }
}

export const crudProviders: Provider[] = [CrudRegistry, { provide: REGISTRY, useExisting: CrudRegistry }];
