import type { FactoryProvider } from '@nestjs/common';
import type { Entity } from '../../catalog/entity.js';

/** The part of class-transformer's record of decorators that we read. It has no public way to ask. */
interface TransformerStorage {
  getStrategy(target: object): 'excludeAll' | 'exposeAll' | 'none';
  getExcludedProperties(target: object, direction: number): string[];
  getExposedProperties(target: object, direction: number): string[];
  findExposeMetadata(target: object, property: string): { options?: { groups?: string[] } } | undefined;
}

const STORAGE_MODULE = 'class-transformer/cjs/storage.js';
const CLASS_TO_PLAIN = 1;

/** What class-transformer's decorators keep out of `instanceToPlain`, where that package is installed. */
export class Exclusions {
  constructor(private readonly storage: TransformerStorage | undefined) {}

  of({ model, fields, relations }: Entity): string[] {
    const { storage } = this;
    if (!storage) return [];
    const excluded = storage.getExcludedProperties(model, CLASS_TO_PLAIN);
    const exposed = storage.getExposedProperties(model, CLASS_TO_PLAIN);
    // In repository mode the model is a subclass of the decorated class.
    const excludesAll = [model, Object.getPrototypeOf(model) as typeof model].some(
      (type) => type.name === model.name && storage.getStrategy(type) === 'excludeAll',
    );
    const isForGroups = (name: string) =>
      Boolean(storage.findExposeMetadata(model, name)?.options?.groups?.length);
    return [...fields.keys(), ...relations.keys()].filter(
      (name) => excluded.includes(name) || (excludesAll && !exposed.includes(name)) || isForGroups(name),
    );
  }
}

export const exclusionsProvider: FactoryProvider<Exclusions> = {
  provide: Exclusions,
  async useFactory() {
    const loaded = (await import(STORAGE_MODULE).catch(() => undefined)) as
      { defaultMetadataStorage: TransformerStorage } | undefined;
    return new Exclusions(loaded?.defaultMetadataStorage);
  },
};
