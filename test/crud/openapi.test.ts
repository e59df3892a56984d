import { ApiBody, ApiOperation, ApiProperty, DocumentBuilder, SwaggerModule } from '@nestjs/swagger';
import { IsString } from 'class-validator';
import { Embedded, Field } from 'nestjs-sequelize-resources';
import { Column, DataType, HasMany, Model, Table } from 'sequelize-typescript';
import { useHttp } from './http.js';
import { importWithEsmDependency } from './import-commonjs.js';
import { controllerOf, defineShop } from './shop.js';

const parser = '@apidevtools/swagger-parser';
const { default: SwaggerParser } = await importWithEsmDependency(
  parser,
  parser,
  '@apidevtools/json-schema-ref-parser',
);

@Table
class Category extends Model {
  @Field({ writeOnly: true }) @Column({ type: DataType.STRING(20), allowNull: false }) secret;
  @Column(DataType.BIGINT) big;
  @Column(DataType.JSONB) settings;
  @Column(DataType.ARRAY(DataType.TEXT)) labels;
  @Column(DataType.RANGE(DataType.INTEGER)) span;
  @Column(DataType.BLOB) icon;
  @Column(DataType.DATEONLY) day;
  @Embedded() @HasMany(() => Category, 'parentId') children;
}
class NewTag {
  @ApiProperty({ type: String, example: 'gift' }) @IsString() name;
}
class NoteOnly {
  @IsString() note;
}

const { entities, controllers, Order, Tag } = defineShop();
const http = useHttp({
  entities: [...entities, Category],
  controllers: [
    ...controllers,
    controllerOf('categories', Category, { associations: ['children.children'] }),
    controllerOf('tags', Tag, { dto: { create: NewTag } }),
    ...['restful', 'params', 'modeler', 'react-admin'].map((dialect) =>
      controllerOf(dialect.replace('-', ''), Order, { dialect, dto: { update: NoteOnly } }),
    ),
    controllerOf('everyday', Order, {
      routes: {
        aggregate: true,
        export: true,
        updateMany: true,
        deleteMany: true,
        purge: true,
        restore: true,
      },
      requireIfMatch: true,
      envelope: true,
      prune: true,
    }),
    controllerOf('named', Order, {
      associations: ['items'],
      routes: {
        create: [ApiBody({ schema: {}, examples: { plain: { value: { note: 'x' } } } })],
        get: [ApiOperation({ operationId: 'readOrder' })],
        update: [ApiOperation({ operationId: 'saveOrder' })],
      },
    }),
  ],
});

let document, resolved;
beforeAll(async () => {
  const config = new DocumentBuilder().setTitle('Test').setVersion('1').build();
  document = JSON.parse(JSON.stringify(SwaggerModule.createDocument(http.app.app, config)));
  resolved = await SwaggerParser.validate(JSON.parse(JSON.stringify(document)), {
    resolve: { external: false },
  });
});
const operations = () =>
  Object.entries(document.paths).flatMap(([path, verbs]) =>
    Object.values(verbs).map((operation) => ({ path, ...operation })),
  );
const input = (path, verb) => resolved.paths[path][verb].requestBody.content['application/json'].schema;
const output = (path, verb = 'get') =>
  resolved.paths[path][verb].responses[200].content['application/json'].schema;
const parameters = (path, verb = 'get') => document.paths[path][verb].parameters.map(({ name }) => name);

test('operation ids are unique, and every parameter of a path is declared', () => {
  const ids = operations().map(({ operationId }) => operationId);
  expect(ids).toEqual([...new Set(ids)]);
  expect(ids).toEqual(
    expect.arrayContaining(['OrdersController_list', 'OrdersController_tags_link', 'readOrder']),
  );
  for (const { path, parameters: declared } of operations()) {
    const names = declared.filter((parameter) => parameter.in === 'path').map(({ name }) => `{${name}}`);
    expect(names).toEqual(path.match(/\{\w+\}/g) ?? []);
  }
});

test('rows are nested as far as they can be included, under public names and without hidden fields', () => {
  const { properties, required } = output('/orders/{id}');
  expect(properties.items.items.properties.product.allOf[0].properties.name.type).toBe('string');
  expect(properties.tags.items.properties.Tagging.properties.weight.type).toBe('integer');
  expect(properties).toMatchObject({
    note: { title: 'Note' },
    rush: { type: 'boolean' },
    status: { enum: ['open', 'paid', null] },
  });
  expect([required.includes('note'), required.includes('margin'), 'margin' in properties]).toEqual([
    true,
    false,
    true,
  ]);
  expect(JSON.stringify(document)).not.toMatch(/tenant|isRush/);
  expect(Object.keys(output('/notes/{id}').properties)).toEqual(['id', 'note', 'version']);
  expect(Object.keys(output('/categories/{id}').properties)).not.toContain('secret');
});

test('a real response has the documented keys', async () => {
  const { body } = await http.post('/orders', { items: [{ quantity: 1 }] }).set('x-tags', 'admin');
  const { properties, required } = output('/orders/{id}');
  expect(Object.keys(properties)).toEqual(expect.arrayContaining(Object.keys(body)));
  expect(Object.keys(body)).toEqual(expect.arrayContaining(required));
  const meta = (await http.get('/orders/meta')).body;
  for (const part of ['fields', 'relations'])
    expect(Object.keys(meta[part][0]).sort()).toEqual(
      output('/orders/meta').properties[part].items.required.sort(),
    );
});

test('inputs hold what can be written', () => {
  const [{ properties }] = input('/orders', 'post').oneOf;
  expect(Object.keys(properties).sort()).toEqual([
    'customer',
    'customerId',
    'dueAt',
    'invoice',
    'items',
    'margin',
    'note',
    'rush',
    'status',
    'total',
  ]);
  expect(properties.items.items.required).toEqual(['quantity']);
  expect(Object.keys(properties.items.items.properties).sort()).toEqual(['product', 'productId', 'quantity']);
  expect(input('/orders/{id}', 'patch').required).toBeUndefined();
  expect(Object.keys(input('/orders/{id}/tags/{tagId}', 'put').properties)).toEqual(['weight']);
  expect(Object.keys(input('/restful/{id}', 'put').properties)).toEqual(['note']);
  expect(input('/tags', 'post').oneOf[0].properties.name.example).toBe('gift');

  const child = input('/categories', 'post').oneOf[0].properties.children.items;
  expect([child.required, child.properties.children.items === child]).toEqual([['secret'], true]);
});

test('parameters follow the grammar, and errors are problems', () => {
  expect(parameters('/orders')).toEqual([
    'filter',
    'fields',
    'include',
    'counts',
    'aggregates',
    'deleted',
    'sort',
    'limit',
    'offset',
    'cursor',
    'count',
    'Range',
  ]);
  expect(parameters('/products/{id}')).toEqual(['id', 'fields']);
  expect(parameters('/orders/{id}', 'delete')).toEqual(['id', 'If-Match']);
  expect(parameters('/modeler')).toContain('order_by');
  const { responses } = resolved.paths['/orders/{id}'].patch;
  expect(Object.keys(responses)).toEqual(['200', '400', '403', '404', '409', '412', '413', '422', '503']);
  expect(responses[422].content['application/problem+json'].schema.required).toContain('errors');
});

test('a body that is given only examples keeps its schema, and may point at a missing row', () => {
  const { requestBody, responses } = document.paths['/named'].post;
  expect(requestBody.content['application/json']).toEqual({
    schema: { oneOf: [{ $ref: '#/components/schemas/NamedCreate' }, expect.anything()] },
    examples: { plain: { value: { note: 'x' } } },
  });
  expect(responses).toHaveProperty('404');
});

test('the optional routes, increments and options are described', () => {
  expect(parameters('/everyday/aggregate')).toEqual([
    'aggregates',
    'groupBy',
    'having',
    'filter',
    'deleted',
    'sort',
    'limit',
    'offset',
    'Range',
  ]);
  expect(parameters('/everyday/export')).toEqual([
    'filter',
    'fields',
    'include',
    'counts',
    'aggregates',
    'deleted',
    'sort',
  ]);
  const { content } = document.paths['/everyday/export'].get.responses[200];
  expect(Object.keys(content)).toEqual(['text/csv', 'application/x-ndjson']);
  for (const verb of ['patch', 'delete']) {
    expect(document.paths['/everyday'][verb].parameters).toMatchObject([
      { name: 'filter', required: true },
      { name: 'If-Match', required: true },
    ]);
    expect(output('/everyday', verb).required).toEqual(['count']);
  }
  expect(Object.keys(document.paths['/everyday/{id}/purge'].delete.responses)).toEqual(
    expect.arrayContaining(['204', '428']),
  );
  expect(output('/everyday').required).toEqual(['count', 'rows']);

  const { total, customerId, $partial } = input('/everyday', 'patch').properties;
  expect([total.anyOf[1].required, customerId.type, $partial.type]).toEqual([
    ['increment'],
    'integer',
    'array',
  ]);
  expect(output('/everyday/{id}').properties.items.items.required).not.toContain('orderId');
  expect(output('/orders/{id}').properties.items.items.required).toContain('orderId');
});
