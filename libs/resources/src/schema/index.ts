import type { Provider } from '@nestjs/common';

export const schemaProviders: Provider[] = [];
