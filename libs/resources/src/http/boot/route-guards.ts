import { type CanActivate, type ExecutionContext, ForbiddenException, type Type } from '@nestjs/common';
import { type ApplicationConfig, ContextIdFactory, type ModuleRef } from '@nestjs/core';
import { isObservable, lastValueFrom } from 'rxjs';
import { guardsOf } from './nest-metadata.js';

/** Asks, from within one route, whether another route's guards would let this request through. Throws if not. */
export type GuardCheck = (host: ExecutionContext) => Promise<void>;

/** Global guards and those of the class run again, since they may read the other handler's metadata. */
export function guardCheck(config: ApplicationConfig, module: ModuleRef, handler: object): GuardCheck {
  return async (host) => {
    const asOther = Object.assign(Object.create(host) as ExecutionContext, { getHandler: () => handler });
    const contextId = ContextIdFactory.getByRequest(host.switchToHttp().getRequest<object>());
    const resolve = (token: unknown, strict: boolean) =>
      module.resolve<CanActivate>(token as Type, contextId, { strict });
    const own = [...guardsOf(host.getClass()), ...guardsOf(handler)];
    const guards = await Promise.all([
      ...config.getGlobalGuards().map((guard) => Promise.resolve(guard)),
      ...config.getGlobalRequestGuards().map(({ token }) => resolve(token, false)),
      ...own.map((guard) =>
        typeof guard === 'function' ? resolve(guard, true) : Promise.resolve(guard as CanActivate),
      ),
    ]);
    for (const guard of guards) {
      const answer = await guard.canActivate(asOther);
      if (!(isObservable(answer) ? await lastValueFrom(answer, { defaultValue: false }) : answer))
        throw new ForbiddenException('Forbidden resource');
    }
  };
}
