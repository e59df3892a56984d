import type { Schema } from '../catalog/declarations.js';
import type { Entity, Field } from '../catalog/entity.js';
import { modelFacts } from '../sequelize/models.js';
import { callerView } from './caller-view.js';
import { concealedByList } from './concealed/concealed.js';
import { type EntityView, trustedView } from './entity-view.js';
import { type ResolvedSchema, resolveSchema } from './resolve-schema.js';

const DEFAULT_SCHEMA = 'default';
const TRUSTED = '';

/** The views of one entity, each built when a caller first needs it. */
export class EntityViews {
  /** The tags that some rule of the entity names. Only these key the cache, so callers cannot make it grow. */
  private readonly tags: readonly string[];
  private readonly schemas = new Map<string, ResolvedSchema>();
  /** Views present values by their fields' types, so each typing of the entity has its own. */
  private views = new WeakMap<Entity, Map<string, EntityView>>();

  constructor(
    private readonly entity: Entity,
    /** The members that the model's class hides. */
    private readonly concealed: readonly string[],
  ) {
    const members = [...entity.fields.values(), ...entity.relations.values()];
    this.tags = [
      ...new Set(members.flatMap(({ rules }) => [...(rules.tags ?? []), ...(rules.writeTags ?? [])])),
    ];
    for (const [tag, schema] of Object.entries({ [DEFAULT_SCHEMA]: {}, ...entity.resource.schemas })) {
      this.defineSchema(schema, tag);
    }
  }

  defineSchema(schema: Schema, tag = DEFAULT_SCHEMA): void {
    const resolved = resolveSchema(this.entity, schema);
    // The widest view shows now whether two names collide.
    callerView(this.entity, this.tags, resolved);
    this.schemas.set(tag, resolved);
    this.views = new WeakMap();
  }

  /** Without tags, the view of server code. */
  for(typed: Entity, held: readonly string[] | undefined): EntityView {
    const view = held ? this.declared(typed, held) : this.kept(typed, TRUSTED, () => trustedView(typed));
    return view.concealing(this.unselected(), !held);
  }

  conceals({ name, excluded, rules }: Field): boolean {
    return (excluded && rules.hidden !== false) || [...this.concealed, ...this.unselected()].includes(name);
  }

  /** Asked each time, since `addScope` can replace the default scope. */
  private unselected(): string[] {
    return concealedByList(this.entity, modelFacts(this.entity.model).defaultScope.attributes);
  }

  private declared(typed: Entity, held: readonly string[]): EntityView {
    const schemaTag = held.find((tag) => this.schemas.has(tag)) ?? DEFAULT_SCHEMA;
    const key = `${this.tags.map((tag) => Number(held.includes(tag))).join('')} ${schemaTag}`;
    return this.kept(typed, key, () =>
      callerView(typed, held, this.schemas.get(schemaTag)!).concealing(this.concealed),
    );
  }

  private kept(typed: Entity, key: string, build: () => EntityView): EntityView {
    let views = this.views.get(typed);
    if (!views) this.views.set(typed, (views = new Map<string, EntityView>()));
    if (!views.has(key)) views.set(key, build());
    return views.get(key)!;
  }
}
