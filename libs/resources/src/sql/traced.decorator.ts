import type { Type } from '@nestjs/common';
import { isTraced, traceCall, traceLoop } from './call-trace.js';

type Method = (this: unknown, ...args: unknown[]) => unknown;

/** Publishes each call of these methods of a service. Their first argument is an entity or an instance of one. */
export function Traced<Service>(...names: (keyof Service & string)[]): (service: Type<Service>) => void {
  return (service) => {
    const methods = service.prototype as Record<string, Method>;
    for (const name of names)
      methods[name] = Object.defineProperty(traced(name, methods[name]!), 'name', { value: name });
  };
}

function traced(name: string, method: Method): Method {
  return function (...args) {
    if (!isTraced()) return method.apply(this, args);
    const [subject] = args;
    const entity = (typeof subject === 'function' ? subject : subject?.constructor)?.name ?? '';
    return name === 'iterate'
      ? traceLoop(entity, name, method.apply(this, args) as AsyncGenerator<unknown, void, undefined>)
      : traceCall(entity, name, () => method.apply(this, args) as Promise<unknown>);
  };
}
