import type { Provider } from '@nestjs/common';

export const crudProviders: Provider[] = [];
