import type { EntityView } from '../../access/entity-view.js';
import { pointerTo } from '../../errors/pointer.js';
import { errorOf } from '../../errors/resource-error.js';
import { isRecord } from '../../sql/values/misfit.js';
import type { Exchange } from '../exchange.js';

/** A restore stores no values, and must not seem to. What names no field may be meant for the controller's hooks. */
export function refuseBody(exchange: Exchange, view: EntityView, controller: object): void {
  const hasHooks = ['beforeRestore', 'afterRestore'].some((hook) => Reflect.get(controller, hook));
  const { body } = exchange.request;
  const names = isRecord(body) && !Buffer.isBuffer(body) ? Object.keys(body) : undefined;
  const isUnread = !names && !hasHooks && ((body as { length?: number } | undefined)?.length ?? 0) > 0;
  const refused = names?.filter((name) => !hasHooks || view.byName.has(name)) ?? [];
  const pointers = isUnread ? [''] : refused.map((name) => pointerTo('', name));
  const message = 'A restore takes no values. Restore the row, and then update it.';
  if (pointers.length > 0)
    throw errorOf(
      'validation_failed',
      pointers.map((pointer) => ({ pointer, code: 'not_writable', message })),
    );
}
