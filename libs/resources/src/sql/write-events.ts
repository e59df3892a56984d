import { Injectable } from '@nestjs/common';
import type { Transaction } from 'sequelize';
import type { Entity } from '../catalog/entity.js';

/** `removes` says that rows were deleted for good, which foreign keys can carry into other tables. */
type Listener = (entity: Entity, transaction: Transaction, removes: boolean) => void;

/** Tells of the writer's batches, which Sequelize's bulk hooks never see. The transaction is still open. */
@Injectable()
export class WriteEvents {
  private readonly listeners: Listener[] = [];

  listen(listener: Listener): void {
    this.listeners.push(listener);
  }

  announce(entity: Entity, transaction: Transaction, removes: boolean): void {
    for (const listener of this.listeners) listener(entity, transaction, removes);
  }
}
