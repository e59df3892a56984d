import type { Provider } from '@nestjs/common';

export const searchProviders: Provider[] = [];
