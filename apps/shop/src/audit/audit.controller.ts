import { Controller } from '@nestjs/common';
import { CrudController } from 'nestjs-sequelize-resources';
import { AuditEntry } from './audit-entry.entity.js';

@Controller('audit')
export class AuditController extends CrudController(AuditEntry, {
  routes: { create: false, update: false, delete: false },
}) {}
