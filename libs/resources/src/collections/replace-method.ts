/**
 * For an object that lasts one request. V8 takes a function that is assigned straight to a property for long-lived, and
 * all that it can reach, such as the request's rows, would then wait for a full collection.
 */
export function replaceMethod<Target, Name extends keyof Target>(
  target: Target,
  name: Name,
  method: Target[Name],
): void {
  target[name] = method;
}
