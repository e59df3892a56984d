import { Global, Module } from '@nestjs/common';
import { Access } from './access/access.js';
import { exclusionsProvider } from './access/concealed/exclusions.js';
import { WriteListeners } from './access/write-listeners.js';
import { Catalog } from './catalog/catalog.js';
import { crudProviders } from './http/crud-registry.js';
import { TablesAtBoot } from './database/read-at-boot.js';
import { EmbedService } from './embed/embed.service.js';
import { Writer } from './embed/writer.js';
import { QueryService } from './query/query.service.js';
import { StreamShutdown } from './query/streams.js';
import { SchemaService } from './schema/schema.service.js';
import { SearchService } from './search/search.service.js';
import { Searcher } from './search/searcher.js';
import { SerializerService } from './serializer/serializer.service.js';
import { WriteEvents } from './sql/write-events.js';
import { AutoRefresh } from './views/auto-refresh.js';
import { ViewRegistry } from './views/view-registry.js';
import { ViewService } from './views/view.service.js';

const services = [EmbedService, QueryService, SerializerService, ViewService, SearchService, SchemaService];
const internals = [
  Catalog,
  Access,
  WriteEvents,
  WriteListeners,
  TablesAtBoot,
  Writer,
  ViewRegistry,
  AutoRefresh,
  Searcher,
  StreamShutdown,
  ...crudProviders,
];

/** One per application, however many connections import it. */
@Global()
@Module({ providers: [...internals, ...services, exclusionsProvider], exports: [...internals, ...services] })
export class ResourcesCoreModule {}
