import { Controller } from '@nestjs/common';
import { CrudController } from 'nestjs-sequelize-resources';
import { Customer } from './customer.entity.js';

@Controller('customers')
export class CustomersController extends CrudController(Customer, {
  include: ['orders.items.product'],
  associations: ['orders'],
}) {}
