import type { Provider } from '@nestjs/common';
import { AutoRefresh } from './auto-refresh.js';
import { ViewRegistry } from './view-registry.js';
import { ViewService } from './view.service.js';

export const viewProviders: Provider[] = [ViewRegistry, AutoRefresh, ViewService];

export {
  createView,
  dropView,
  type MigrationOptions,
  type MigrationTable,
  type MigrationView,
  withoutViews,
} from './migration-helpers.js';
export { type RefreshPolicy, View, type ViewOptions, type ViewQuery } from './view.decorator.js';
export { type RefreshOptions, type ViewCallOptions, ViewService, type ViewStatus } from './view.service.js';
