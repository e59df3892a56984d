import type { AppContext } from '../../catalog/declarations.js';
import type { ContextRequest, ResourcesSettings } from '../../catalog/settings.js';

/** Never undefined, which a service would take for trusted server code. */
export async function requestContext(
  settings: ResourcesSettings,
  request: ContextRequest,
): Promise<AppContext> {
  return (await settings.context?.(request)) ?? {};
}
