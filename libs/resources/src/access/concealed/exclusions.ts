import type { FactoryProvider } from '@nestjs/common';
import type { Entity } from '../../catalog/entity.js';
import { isDecoratedModel } from '../../catalog/model-kinds.js';
import { everyTransformer, type Transformer } from '../transformer/load-transformer.js';

/** What class-transformer's decorators keep out of `instanceToPlain`, where that package is installed. */
export class Exclusions {
  constructor(private readonly transformers: readonly Transformer[]) {}

  of({ model, connection, fields, relations }: Entity): string[] {
    const names = [...fields.keys(), ...relations.keys()];
    // In repository mode the model is a subclass of the decorated class, and `@Exclude` on a class is not inherited.
    const isSubclass = connection.sequelize.repositoryMode && isDecoratedModel(model);
    const types = isSubclass ? [model, Object.getPrototypeOf(model) as object] : [model];
    const answers = this.transformers.flatMap((transformer) =>
      types.map((type) => shownBy(transformer, type, names)),
    );
    return names.filter((name) => answers.some((shown) => !shown.includes(name)));
  }
}

export const exclusionsProvider: FactoryProvider<Exclusions> = {
  provide: Exclusions,
  useFactory: async () => new Exclusions(await everyTransformer()),
};

/**
 * The package does not export its record of decorators, so it is given a stand-in for an instance. Each member is a
 * method, which it calls if it would show that member. The result is circular, so it is dropped before any `@Transform`.
 */
function shownBy(
  transformer: Transformer,
  type: object,
  names: readonly string[],
  excludePrefixes: readonly string[] = [],
): string[] {
  const shown: string[] = [];
  const longestFirst = names.toSorted((one, other) => other.length - one.length);
  const standIn: object = new Proxy(Object.fromEntries(longestFirst.map((name) => [name, null])), {
    get(_, name: string) {
      if (name === 'constructor') return type;
      // It must not pass for a promise, and no discriminator is looked for in a list.
      if (name === 'then' || shown.includes(name)) return [];
      return () => {
        shown.push(name);
        return standIn;
      };
    },
  });
  try {
    transformer.instanceToPlain(standIn, { enableCircularCheck: true, excludePrefixes });
    return shown;
  } catch (error) {
    if (shown.length === 0) throw error;
    // The last member's `@Type` function threw on the stand-in, so the rest are asked for without it.
    return [...shown, ...shownBy(transformer, type, names, [...excludePrefixes, shown.at(-1)!])];
  }
}
