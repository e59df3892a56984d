import { DocumentBuilder, SwaggerModule } from '@nestjs/swagger';
import { Column, DataType, Model, Table } from 'sequelize-typescript';
import { useHttp } from './http.js';
import { controllerOf } from './shop.js';

const converted = (type, name, get, set?) =>
  Column({
    type,
    allowNull: false,
    get() {
      return get(this.getDataValue(name));
    },
    ...(set && {
      set(value) {
        this.setDataValue(name, set(value));
      },
    }),
  });

@Table({ timestamps: false })
class Product extends Model {
  @converted(DataType.DECIMAL(8, 2), 'price', Number) declare price: number;
  @converted(DataType.INTEGER, 'deposit', (cents) => cents / 100) declare deposit: number;
  @converted(DataType.TEXT, 'sizes', JSON.parse, JSON.stringify) declare sizes: string[];
  @converted(DataType.TEXT, 'spec', JSON.parse) declare spec: object;
  @Column({ type: DataType.VIRTUAL(DataType.BOOLEAN), get: () => true }) declare isSold;
}

const http = useHttp({ entities: [Product], controllers: [controllerOf('products', Product)] });

test('a field with a getter is described by its property, and not by its column', () => {
  const { schemas } = SwaggerModule.createDocument(http.app.app, new DocumentBuilder().build()).components;
  const list = { type: 'array', items: {} };
  expect(schemas.ProductRow.properties).toEqual({
    id: expect.anything(),
    price: { type: 'number' },
    deposit: { type: 'number' },
    sizes: list,
    spec: {},
    isSold: { type: 'boolean', nullable: true },
  });
  expect(schemas.ProductCreate.properties).toMatchObject({ sizes: list, spec: { type: 'string' } });
});
