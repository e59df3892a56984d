import type { INestApplication } from '@nestjs/common';
import { DocumentBuilder, type RequestBodyObject, SwaggerModule } from '@nestjs/swagger';
import { ROLE_HEADER } from './auth/demo-auth.guard.js';

const exampleOrder = {
  note: 'Leave it at the door.',
  customer: { id: 1 },
  items: [{ quantity: 2, product: { id: 3 }, department: { name: 'Kitchen' } }],
};

/** Swagger UI at /docs, and the OpenAPI document at /docs-json. The controllers describe themselves. */
export function serveDocs(app: INestApplication): void {
  const config = new DocumentBuilder()
    .setTitle('Shop')
    .setDescription(
      `Pick a role in the **${ROLE_HEADER}** list of any request. Guests browse products, ` +
        'customers also manage their own open orders, and staff see and change everything.',
    )
    .addGlobalParameters({
      name: ROLE_HEADER,
      in: 'header',
      description: 'Stands in for signing in. Without it you are a guest.',
      schema: { type: 'string', enum: ['staff', 'customer:1', 'customer:2'], example: 'staff' },
    })
    .build();
  const describe = () => {
    const document = SwaggerModule.createDocument(app, config);
    // The example that Swagger UI would make up points at rows that do not exist.
    const { content } = document.paths['/orders']!.post!.requestBody as RequestBodyObject;
    content['application/json']!.example = exampleOrder;
    return document;
  };
  SwaggerModule.setup('docs', app, describe, {
    swaggerOptions: { tryItOutEnabled: true, validatorUrl: null },
  });
}
