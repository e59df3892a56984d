import { Injectable } from '@nestjs/common';
import type { WriteEvent, WriteListener } from 'nestjs-sequelize-resources';
import { is } from '../auth/policies.js';
import { AuditEntry } from './audit-entry.entity.js';

/** Records what callers change. It runs in the write's transaction, so a change and its record are stored together. */
@Injectable()
export class AuditLog implements WriteListener {
  async onWrite({ changes, context, transaction }: WriteEvent): Promise<void> {
    if (!context) return;
    const actor = is('staff', context) ? 'staff' : `customer:${String(context.customerId)}`;
    for (const { entity, ...change } of changes)
      await AuditEntry.create({ ...change, entity: entity.name, actor }, { transaction });
  }
}
