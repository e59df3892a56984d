import type { Type } from '@nestjs/common';
import { type JsonSchema, reference } from './json-schema.js';
import { sharedSchemas } from './shared-schemas.js';
import { schemaModel } from './swagger-metadata.js';

interface Component {
  readonly subject: readonly unknown[];
  readonly name: string;
  model?: Type;
  readonly uses: Set<Component>;
}

/** The named schemas of one controller. */
export class Components {
  private readonly components: Component[] = [];
  private uses = new Set<Component>();

  constructor(
    /** The names that the application's controllers have taken. */
    private readonly taken: Set<string>,
  ) {}

  /** Refers to the schema of `subject`, which is built once and may lead back to itself. */
  refer(subject: readonly unknown[], wantedName: string, build: () => JsonSchema): JsonSchema {
    return this.use(
      subject,
      () => this.freeName(wantedName.replace(/[^\w.-]/g, '_')),
      (name) => schemaModel(name, build()),
    );
  }

  referToShared(name: keyof typeof sharedSchemas): JsonSchema {
    return this.referToClass(name, schemaModel(name, sharedSchemas[name]));
  }

  referToClass(name: string, model: Type): JsonSchema {
    return this.use(
      [name],
      () => name,
      () => model,
    );
  }

  /** Runs `describe`, and gives with its result the classes of all the schemas that it reaches. */
  collect<Result>(describe: () => Result): Result & { models: Type[] } {
    const reached = (this.uses = new Set());
    const result = describe();
    for (const { uses } of reached) uses.forEach((component) => reached.add(component));
    return { ...result, models: [...reached].map(({ model }) => model!) };
  }

  private use(
    subject: readonly unknown[],
    nameIt: () => string,
    modelOf: (name: string) => Type,
  ): JsonSchema {
    const outer = this.uses;
    let component = this.components.find((known) =>
      subject.every((part, index) => part === known.subject[index]),
    );
    if (!component) {
      this.components.push((component = { subject, name: nameIt(), uses: (this.uses = new Set()) }));
      component.model = modelOf(component.name);
      this.uses = outer;
    }
    outer.add(component);
    return reference(component.name);
  }

  private freeName(wanted: string): string {
    let name = wanted;
    for (let suffix = 2; this.taken.has(name); suffix++) name = `${wanted}${suffix}`;
    this.taken.add(name);
    return name;
  }
}
