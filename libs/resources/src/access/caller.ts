import type { Action, AppContext, AssignAction, Context } from '../catalog/declarations.js';
import type { Connection, Entity, Row } from '../catalog/entity.js';
import { declarationError, errorAt, type ResourceError } from '../errors/resource-error.js';
import { NO_SETTINGS, type SessionSettings, type SessionSource } from '../sql/session-settings.js';
import { assignedByRequest } from './assigned-values.js';
import { callerSettings } from './caller-settings.js';
import { type EntityView, isKnown, type Member } from './entity-view.js';
import type { ResolvedPolicy, ScopeAsker } from './resolve-policy.js';

export interface Rulebook {
  view(entity: Entity, tags: readonly string[] | undefined): EntityView;
  policy(entity: Entity): ResolvedPolicy | undefined;
}

export interface CallerOptions {
  /** Over HTTP a renamed field has only its public name. Typed server code may use the attribute's too. */
  readonly publicNamesOnly?: boolean;
  /** With `publicNamesOnly`, lets an attribute's name stand where no field has it as its public one. */
  readonly attributeNamesToo?: boolean;
  /** Takes more away from each view. It should return the same object for the same view: serializers are cached on it. */
  readonly narrow?: (view: EntityView) => EntityView;
  readonly searchPath?: string | undefined;
  /** Values that a controller forces, by entity. */
  readonly requested?: ReadonlyMap<Entity, Row>;
}

/** One call's answers about what its context may see and do. A policy is asked once for each entity and action. */
export class Caller implements ScopeAsker, SessionSource {
  readonly trusted: boolean;
  private readonly tags: readonly string[] | undefined;
  private readonly views = new Map<Entity, EntityView>();
  private readonly scopes = new Map<Entity, Partial<Record<Action, Row | boolean>>>();
  private readonly assignments = new Map<Entity, Partial<Record<AssignAction, Row>>>();
  private readonly settings = new Map<Connection, SessionSettings>();
  private server: Caller | undefined;

  constructor(
    private readonly rulebook: Rulebook,
    readonly context: Context | undefined,
    private readonly options: CallerOptions = {},
  ) {
    this.trusted = context === undefined;
    // A null context is someone unknown, never the server itself.
    this.tags = this.trusted ? undefined : (context?.tags ?? []);
    if (this.tags && !Array.isArray(this.tags))
      throw declarationError('context', '`tags` must be a list of strings.');
  }

  /** The same call with no rules applied, for reading a policy's own filter. */
  asServer(): Caller {
    if (this.trusted) return this;
    return (this.server ??= new Caller(this.rulebook, undefined, { searchPath: this.options.searchPath }));
  }

  /** The same caller for work that is kept for others, and so may depend on its views and its `naming` alone. */
  viewsOnly(): Caller {
    const refuse = () => {
      throw new Error('What is kept for other callers cannot ask about this one.');
    };
    const rulebook = {
      view: (entity: Entity, tags: unknown) =>
        tags || this.trusted ? this.view(entity) : this.rulebook.view(entity, undefined),
      policy: refuse,
    };
    const { publicNamesOnly, attributeNamesToo } = this.options;
    const caller = new Caller(rulebook, this.trusted ? undefined : {}, {
      publicNamesOnly,
      attributeNamesToo,
    });
    return Object.assign(caller, { holds: refuse });
  }

  /** Callers that agree in this and in their views mean the same by a query. */
  get naming(): number {
    const { publicNamesOnly = false, attributeNamesToo = false } = this.options;
    return Number(this.trusted) * 4 + Number(publicNamesOnly) * 2 + Number(attributeNamesToo);
  }

  view(entity: Entity): EntityView {
    let view = this.views.get(entity);
    if (!view) {
      view = this.rulebook.view(entity, this.tags);
      this.views.set(entity, (view = this.options.narrow?.(view) ?? view));
    }
    return view;
  }

  /** The member that this caller means by `name`, if it is one they may know of. */
  member(view: EntityView, name: string): Member | undefined {
    const known = (member: Member | undefined) => (member && isKnown(member) ? member : undefined);
    // Typed server code means the attribute, even where another field has taken its name in public.
    const { publicNamesOnly, attributeNamesToo } = this.options;
    const attribute = known(view.byProperty.get(name));
    if (!publicNamesOnly) return attribute ?? view.byName.get(name);
    return view.byName.get(name) ?? (attributeNamesToo ? attribute : undefined);
  }

  /** The same caller, for a query that a controller's hook has added to. A public name wins over an attribute's. */
  withAttributeNames(): Caller {
    return this.with({ attributeNamesToo: true });
  }

  /** A filter on attribute names; true for all rows; false when the action is forbidden. */
  scope(entity: Entity, action: Action): Row | boolean {
    const policy = this.policy(entity);
    if (!policy?.scope) return true;
    if (!this.scopes.has(entity)) this.scopes.set(entity, {});
    const scopes = this.scopes.get(entity)!;
    return (scopes[action] ??= policy.scope(this, action));
  }

  /** Whether a policy decides which rows of the entity this caller reaches. It does not ask the policy. */
  hasScope(entity: Entity): boolean {
    return this.policy(entity)?.scope !== undefined;
  }

  /** Refuses an action that the policy forbids outright. */
  require(entity: Entity, action: Action, pointer = ''): void {
    if (this.scope(entity, action) === false) throw forbidden(entity, action, pointer);
  }

  /** The values forced onto the rows that this caller creates or updates. Some may be SQL expressions. */
  assigned(entity: Entity, action: AssignAction): Row | undefined {
    const requested = this.requested(entity);
    if (!this.policy(entity)?.assign) return requested;
    if (!this.assignments.has(entity)) this.assignments.set(entity, {});
    return (this.assignments.get(entity)![action] ??= {
      ...requested,
      ...this.askAssign(entity, action),
    });
  }

  /** Those of the assigned values that are the controller's own. */
  requested(entity: Entity): Row | undefined {
    return this.options.requested?.get(entity);
  }

  /** Whether the caller has one of these tags, or none is required. Server code has them all. */
  holds(required: readonly string[] | undefined): boolean {
    return !this.tags || !required || required.some((tag) => this.tags!.includes(tag));
  }

  /** The same caller, with a controller's `request.assigned` forced onto the rows of one entity. A policy's values win. */
  assigning(entity: Entity, values: Row): Caller {
    if (Object.keys(values).length === 0) return this;
    return this.with({ requested: new Map([[entity, assignedByRequest(entity, values)]]) });
  }

  /** The same caller, without the attributes that find hooks left out of this call. */
  concealing(concealed: ReadonlyMap<Entity, readonly string[]>): Caller {
    const narrow = (view: EntityView) => {
      const [narrowed, names] = [this.view(view.entity), concealed.get(view.entity)];
      return names ? narrowed.concealing(names, this.trusted) : narrowed;
    };
    const caller = this.with({ narrow });
    return Object.assign(caller, {
      scopes: this.scopes,
      assignments: this.assignments,
      settings: this.settings,
    });
  }

  settingsOn(connection: Connection): SessionSettings {
    if (!connection.settings.session && this.options.searchPath === undefined) return NO_SETTINGS;
    if (!this.settings.has(connection)) {
      const context = this.trusted ? undefined : this.appContext;
      this.settings.set(connection, callerSettings(connection, context, this.options.searchPath));
    }
    return this.settings.get(connection)!;
  }

  /** The context as the application's own functions get it. */
  get appContext(): AppContext {
    return this.context ?? {};
  }

  /** A write asks before it knows what it will do. `assign` need have no answer for an action that `scope` forbids. */
  private askAssign(entity: Entity, action: AssignAction): Row {
    try {
      return this.policy(entity)!.assign!(this.appContext, action);
    } catch (error) {
      if (this.scope(entity, action) === false) return {};
      throw error;
    }
  }

  private with(options: CallerOptions): Caller {
    return new Caller(this.rulebook, this.context, { ...this.options, ...options });
  }

  private policy(entity: Entity): ResolvedPolicy | undefined {
    return this.trusted ? undefined : this.rulebook.policy(entity);
  }
}

export function forbidden(entity: Entity, action: Action, pointer: string): ResourceError {
  return errorAt('forbidden', pointer, `You may not ${action} this ${entity.name}.`);
}
