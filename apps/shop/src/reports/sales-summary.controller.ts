import { Controller } from '@nestjs/common';
import { CrudController } from 'nestjs-sequelize-resources';
import { SalesSummary } from './sales-summary.entity.js';

/** A view gets read routes only. Its totals filter and sort like any column: `GET /sales-summary?sort=-revenue`. */
@Controller('sales-summary')
export class SalesSummaryController extends CrudController(SalesSummary) {}
