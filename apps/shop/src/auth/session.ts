/** Who is calling. The module's `context` function makes it from a request. */
export type Session = {
  readonly tags?: readonly string[];
  readonly customerId?: unknown;
};

// Every policy and hook now gets a `Session`, and a result's type holds just what its query asked for.
declare module 'nestjs-sequelize-resources' {
  interface ResourcesTypes {
    exact: true;
    context: Session;
  }
}
