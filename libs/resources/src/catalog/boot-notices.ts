import { Logger } from '@nestjs/common';
import { declarationError } from '../errors/resource-error.js';
import { type Declarations, declarationsOf } from './decorators.js';
import type { Connection, Entity } from './entity.js';

const TOO_LATE =
  'after ResourcesModule had read the model. Do that on import, or in the provider of the connection.';

/** Says at boot what the description of a connection leaves out. */
export class BootNotices {
  private readonly logger = new Logger('Resources');
  private readonly read = new Map<Entity, Declarations>();

  constructor({ entities }: Connection) {
    for (const entity of entities) {
      this.read.set(entity, declarationsOf(entity.model));
      for (const [name, fault] of entity.faultyRelations) this.leftOut(entity, name, fault);
    }
  }

  /** A rule that came too late would not be enforced, so it stops the boot. */
  onApplicationBootstrap(): void {
    for (const [entity, declarations] of this.read) {
      if (declarationsOf(entity.model) !== declarations)
        throw declarationError(entity.name, `It was decorated ${TOO_LATE}`);
      for (const name of Object.keys(entity.model.associations)) {
        if (!entity.relations.has(name) && !entity.faultyRelations.has(name))
          this.leftOut(entity, name, `It was associated ${TOO_LATE}`);
      }
    }
  }

  private leftOut(entity: Entity, relation: string, reason: string): void {
    this.logger.warn(`${entity.name}.${relation} is left out of reads and writes. ${reason}`);
  }
}
