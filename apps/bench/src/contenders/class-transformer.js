import { Expose, instanceToPlain } from 'class-transformer';
import { decorate } from './shared/decorate.js';
import { connect, defineEntities, findPage } from './shared/entities.js';

export function open(url) {
  const entities = defineEntities();
  connect(url, entities);

  // `@Expose` on the entities takes one pass. Going through DTO classes would take two.
  for (const entity of Object.values(entities))
    for (const name of Object.keys({ ...entity.getAttributes(), ...entity.associations }))
      decorate(entity, [], { [name]: [Expose()] });

  let loaded;
  return {
    load: async () => void (loaded = await findPage(entities)),
    serialize: () => JSON.stringify(instanceToPlain(loaded, { strategy: 'excludeAll' })),
  };
}
