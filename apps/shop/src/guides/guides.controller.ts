import { Controller } from '@nestjs/common';
import { CrudController } from 'nestjs-sequelize-resources';
import { Guide } from './guide.entity.js';

@Controller('guides')
export class GuidesController extends CrudController(Guide, {
  // A guide is at /guides/descaling, and shows `productId` only while `product` is not included.
  key: 'slug',
  href: true,
  prune: true,
  include: ['product', 'tags'],
  // The bin: GET /guides?deleted=only, POST /guides/:slug/restore and DELETE /guides/:slug/purge.
  routes: { restore: true, purge: true },
  dialect: { respond: ({ entity, route }) => ({ headers: { 'X-List': `${entity.name}.${route}` } }) },
}) {}
