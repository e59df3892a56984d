import type {
  Context,
  EmbedService,
  QueryService,
  SchemaService,
  SearchService,
  SerializerService,
  ViewService,
} from 'nestjs-sequelize-resources';
import type { QueryInterface } from 'sequelize';
import type { Model } from 'sequelize-typescript';

export declare const embed: EmbedService;
export declare const query: QueryService;
export declare const schema: SchemaService;
export declare const search: SearchService;
export declare const serializer: SerializerService;
export declare const views: ViewService;
export declare const context: Context;
export declare const queryInterface: QueryInterface;

export declare class Order extends Model {
  status: string;
  note: string | null;
  createdBy: string;
  customer: Customer;
  items: Item[];
}

declare class Customer extends Model {
  name: string;
}

export declare class Item extends Model {
  quantity: number;
  productId: number;
  product: Product;
}

export declare class Product extends Model {
  sku: string;
  name: string;
  price: number;
}

export declare class AuditEntry extends Model {}
export declare class DailySales extends Model {}
