import { Embedded } from 'nestjs-sequelize-resources';
import { BelongsTo, BelongsToMany, DataType, HasMany, Model } from 'sequelize-typescript';
import { Mapped, noAction, Optional, Required, Text } from './support.js';

const { BLOB, DATEONLY, INTEGER, REAL, SMALLINT, STRING, TEXT } = DataType;
const Key = (type = SMALLINT) => Required(type, { primaryKey: true });
const link = (through, foreignKey, otherKey) => ({ through, ...noAction(foreignKey), otherKey });

class Located extends Model {
  @Text(60) declare address;
  @Text(15) declare city;
  @Text(15) declare region;
  @Text(10) declare postalCode;
  @Text(15) declare country;
}

class Company extends Located {
  @Required(STRING(40)) declare companyName;
  @Text(30) declare contactName;
  @Text(30) declare contactTitle;
  @Text(24) declare phone;
  @Text(24) declare fax;
}

@Mapped('categories')
export class Category extends Model {
  @Key() declare categoryId;
  @Required(STRING(15)) declare categoryName;
  @Optional(TEXT) declare description;
  @Optional(BLOB) declare picture;
  @Embedded() @HasMany(() => Product, noAction('categoryId')) declare products;
}

@Mapped('suppliers')
export class Supplier extends Company {
  @Key() declare supplierId;
  @Optional(TEXT) declare homepage;
}

@Mapped('products')
export class Product extends Model {
  @Key() declare productId;
  @Required(STRING(40)) declare productName;
  @Text(20) declare quantityPerUnit;
  @Optional(REAL) declare unitPrice;
  @Optional(SMALLINT) declare unitsInStock;
  @Optional(SMALLINT) declare unitsOnOrder;
  @Optional(SMALLINT) declare reorderLevel;
  @Required(INTEGER) declare discontinued;
  @BelongsTo(() => Supplier, noAction('supplierId')) declare supplier;
}

@Mapped('customers')
export class Customer extends Company {
  @Key(STRING(5)) declare customerId;
  @Embedded() @HasMany(() => Order, noAction('customerId')) declare orders;
  @BelongsToMany(() => Demographic, link(() => CustomerDemographic, 'customerId', 'customerTypeId'))
  declare demographics;
}

@Mapped('customer_demographics')
export class Demographic extends Model {
  @Key(STRING(5)) declare customerTypeId;
  @Optional(TEXT) declare customerDesc;
}

@Mapped('customer_customer_demo')
export class CustomerDemographic extends Model {}

@Mapped('employees')
export class Employee extends Located {
  @Key() declare employeeId;
  @Required(STRING(20)) declare lastName;
  @Required(STRING(10)) declare firstName;
  @Text(30) declare title;
  @Text(25) declare titleOfCourtesy;
  @Text(24) declare homePhone;
  @Text(4) declare extension;
  @Text(255) declare photoPath;
  @Optional(DATEONLY) declare birthDate;
  @Optional(DATEONLY) declare hireDate;
  @Optional(BLOB) declare photo;
  @Optional(TEXT) declare notes;
  @Embedded() @HasMany(() => Employee, noAction('reportsTo')) declare reports;
  @Embedded()
  @BelongsToMany(() => Territory, link(() => EmployeeTerritory, 'employeeId', 'territoryId'))
  declare territories;
}

@Mapped('employee_territories')
export class EmployeeTerritory extends Model {}

@Mapped('region')
export class Region extends Model {
  @Key() declare regionId;
  @Required(STRING(60)) declare regionDescription;
  @Embedded() @HasMany(() => Territory, noAction('regionId')) declare territories;
}

@Mapped('territories')
export class Territory extends Model {
  @Key(STRING(20)) declare territoryId;
  @Required(STRING(60)) declare territoryDescription;
  @Required(SMALLINT) declare regionId;
}

@Mapped('shippers')
export class Shipper extends Model {
  @Key() declare shipperId;
  @Required(STRING(40)) declare companyName;
  @Text(24) declare phone;
}

@Mapped('orders')
export class Order extends Model {
  @Key() declare orderId;
  @Optional(DATEONLY) declare orderDate;
  @Optional(DATEONLY) declare requiredDate;
  @Optional(DATEONLY) declare shippedDate;
  @Optional(REAL) declare freight;
  @Text(40) declare shipName;
  @Text(60) declare shipAddress;
  @Text(15) declare shipCity;
  @Text(15) declare shipRegion;
  @Text(10) declare shipPostalCode;
  @Text(15) declare shipCountry;
  @BelongsTo(() => Customer, noAction('customerId')) declare customer;
  @BelongsTo(() => Employee, noAction('employeeId')) declare employee;
  @BelongsTo(() => Shipper, noAction('shipVia')) declare shipper;
  @Embedded() @HasMany(() => OrderDetail, noAction('orderId')) declare details;
  @BelongsToMany(() => Product, link(() => OrderDetail, 'orderId', 'productId')) declare products;
}

@Mapped('order_details')
export class OrderDetail extends Model {
  @Key() declare orderId;
  @Key() declare productId;
  @Required(REAL) declare unitPrice;
  @Required(SMALLINT) declare quantity;
  @Required(REAL) declare discount;
  @BelongsTo(() => Product, noAction('productId')) declare product;
}

@Mapped('us_states')
export class State extends Model {
  @Key() declare stateId;
  @Text(100) declare stateName;
  @Text(2) declare stateAbbr;
  @Text(50) declare stateRegion;
}
