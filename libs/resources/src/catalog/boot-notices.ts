import { Logger } from '@nestjs/common';
import { declarationError } from '../errors/resource-error.js';
import { type Declarations, declarationsOf } from './decorators.js';
import type { Connection, Entity } from './entity.js';
import { unfollowedHabits } from './unfollowed-habits.js';

const TOO_LATE =
  'after ResourcesModule had read the model. Do that on import, or in the provider of the connection.';

/** Says at boot what we do not follow in the models of a connection. */
export class BootNotices {
  private readonly logger = new Logger('Resources');
  private readonly read = new Map<Entity, Declarations>();

  constructor(private readonly connection: Connection) {
    for (const entity of connection.entities) {
      this.read.set(entity, declarationsOf(entity.model));
      for (const [name, fault] of entity.faultyRelations) this.leftOut(entity, name, fault);
    }
  }

  /** By now providers have added their hooks. */
  onApplicationBootstrap(): void {
    this.checkLateChanges();
    if (!this.connection.settings.check) return;
    for (const advice of unfollowedHabits(this.connection)) this.logger.warn(advice);
  }

  /** A rule that came too late would not be enforced, so it stops the boot. */
  private checkLateChanges(): void {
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
