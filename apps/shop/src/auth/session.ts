/** Who is calling. The module's `context` function makes it from a request. */
export type Session = {
  readonly tags?: readonly string[];
  readonly customerId?: unknown;
};
