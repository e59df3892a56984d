import type { Provider } from '@nestjs/common';

export const viewProviders: Provider[] = [];
