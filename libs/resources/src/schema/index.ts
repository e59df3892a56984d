import type { Provider } from '@nestjs/common';
import { SchemaService } from './schema.service.js';

export type { SchemaFinding, SchemaFindingKind } from './finding.js';
export { type SchemaCheckOptions, SchemaService } from './schema.service.js';

export const schemaProviders: Provider[] = [SchemaService];
