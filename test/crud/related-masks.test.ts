import { Embedded, Resource } from 'nestjs-sequelize-resources';
import { BelongsTo, Column, DataType, HasMany, Model } from 'sequelize-typescript';
import { table } from '../embed/support.js';
import { useHttp } from './http.js';
import { controllerOf } from './shop.js';

@table('translations')
class Translation extends Model {
  @Column(DataType.TEXT) declare text;
}

@table('brands')
class Brand extends Model {
  @Column(DataType.TEXT) declare prefix;
}

const computed = {
  name: ({ name, translations }) => translations?.[0]?.text ?? name,
  code: (row) => (row.brand ? `${row.brand.prefix}-${row.code}` : row.code),
};

@Resource({ schemas: { default: { computed } } })
@table('products')
class Product extends Model {
  @Column(DataType.TEXT) declare name;
  @Column(DataType.TEXT) declare code;
  @Embedded() @HasMany(() => Translation, 'productId') declare translations;
  @BelongsTo(() => Brand, 'brandId') declare brand;
}

const http = useHttp({
  entities: [Product],
  controllers: [controllerOf('products', Product, { include: ['translations', 'brand'] })],
});
const stored = () => http.rows('SELECT name, code FROM products');

test('what a computed key made of related rows is not stored when it comes back', async () => {
  const values = { name: 'Cup', code: '7', translations: [{ text: 'Tasse' }], brand: { prefix: 'A' } };
  await Product.create(values, { include: ['translations', 'brand'] });
  const { body } = await http.get('/products/1?include=brand').expect(200);
  expect(body).toMatchObject({ name: 'Tasse', code: 'A-7' });

  await http.put('/products/1', { ...body, translations: [{ id: 1, text: 'Becher' }] }).expect(200);
  expect(await stored()).toEqual([{ name: 'Cup', code: '7' }]);
  await http.patch('/products/1', { name: 'Mug', code: '8' }).expect(200);
  expect(await stored()).toEqual([{ name: 'Mug', code: '8' }]);
});
