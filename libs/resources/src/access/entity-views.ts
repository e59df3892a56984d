import type { Schema } from '../catalog/declarations.js';
import type { Entity, Field } from '../catalog/entity.js';
import { fieldsRevision } from '../database/real-tables.js';
import { modelFacts } from '../sequelize/models.js';
import { callerView } from './caller-view.js';
import { concealedByList } from './concealed/concealed.js';
import { type EntityView, trustedView } from './entity-view.js';
import { type ResolvedSchema, resolveSchema } from './resolve-schema.js';

const DEFAULT_SCHEMA = 'default';

/** The views of one entity, each built when a caller first needs it. */
export class EntityViews {
  private trusted: EntityView;
  /** The views present values by their fields' types, which follow the database. */
  private revision: number;
  /** The tags that some rule of the entity names. Only these key the cache, so callers cannot make it grow. */
  private readonly tags: readonly string[];
  private readonly schemas = new Map<string, ResolvedSchema>();
  private readonly views = new Map<string, EntityView>();

  constructor(
    private readonly entity: Entity,
    /** The members that the model's class hides. */
    private readonly concealed: readonly string[],
  ) {
    const members = [...entity.fields.values(), ...entity.relations.values()];
    this.tags = [
      ...new Set(members.flatMap(({ rules }) => [...(rules.tags ?? []), ...(rules.writeTags ?? [])])),
    ];
    this.trusted = trustedView(entity);
    this.revision = fieldsRevision(entity.connection);
    for (const [tag, schema] of Object.entries({ [DEFAULT_SCHEMA]: {}, ...entity.resource.schemas })) {
      this.defineSchema(schema, tag);
    }
  }

  defineSchema(schema: Schema, tag = DEFAULT_SCHEMA): void {
    const resolved = resolveSchema(this.entity, schema);
    // The widest view shows now whether two names collide.
    callerView(this.entity, this.tags, resolved);
    this.schemas.set(tag, resolved);
    this.views.clear();
  }

  /** Without tags, the view of server code. */
  for(held: readonly string[] | undefined): EntityView {
    this.followFields();
    const unselected = this.unselected();
    return held ? this.declared(held).concealing(unselected) : this.trusted.concealing(unselected, true);
  }

  conceals({ name, excluded, rules }: Field): boolean {
    return (excluded && rules.hidden !== false) || [...this.concealed, ...this.unselected()].includes(name);
  }

  private followFields(): void {
    const revision = fieldsRevision(this.entity.connection);
    if (revision === this.revision) return;
    this.revision = revision;
    this.trusted = trustedView(this.entity);
    this.views.clear();
  }

  /** Asked each time, since `addScope` can replace the default scope. */
  private unselected(): string[] {
    return concealedByList(this.entity, modelFacts(this.entity.model).defaultScope.attributes);
  }

  private declared(held: readonly string[]): EntityView {
    const schemaTag = held.find((tag) => this.schemas.has(tag)) ?? DEFAULT_SCHEMA;
    const key = `${this.tags.map((tag) => Number(held.includes(tag))).join('')} ${schemaTag}`;
    if (!this.views.has(key))
      this.views.set(
        key,
        callerView(this.entity, held, this.schemas.get(schemaTag)!).concealing(this.concealed),
      );
    return this.views.get(key)!;
  }
}
