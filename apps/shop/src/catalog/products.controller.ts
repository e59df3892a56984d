import { Controller } from '@nestjs/common';
import { CrudController } from 'nestjs-sequelize-resources';
import { Product } from './product.entity.js';

/** The entity is `@Searchable`, so `GET /products?q=steel kettle` lists the best matches first. */
@Controller('products')
export class ProductsController extends CrudController(Product, { associations: ['tags'] }) {}
