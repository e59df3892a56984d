import { Global, Module } from '@nestjs/common';
import { Access } from './access/access.js';
import { QueryService } from './query/query.service.js';
import { SerializerService } from './serializer/serializer.service.js';
import { EmbedService } from './embed/embed.service.js';
import { Writer } from './embed/writer.js';
import { Catalog } from './catalog/catalog.js';
import { schemaProviders } from './schema/index.js';
import { searchProviders } from './search/index.js';
import { WriteEvents } from './sql/write-events.js';
import { viewProviders } from './views/index.js';
import { crudProviders } from './crud/index.js';

const providers = [
  Catalog,
  Access,
  Writer,
  EmbedService,
  QueryService,
  SerializerService,
  WriteEvents,
  ...viewProviders,
  ...searchProviders,
  ...schemaProviders,
  ...crudProviders,
];

/** One per application, however many connections import it. */
@Global()
@Module({ providers, exports: providers })
export class ResourcesCoreModule {}
