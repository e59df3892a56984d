import { NestFactory } from '@nestjs/core';
import { DocumentBuilder, SwaggerModule } from '@nestjs/swagger';
import { AppModule } from './app.js';

/** Prints the OpenAPI document, for comparing between versions of Swagger. */
async function main(databaseUrl: string): Promise<void> {
  const app = await NestFactory.create(AppModule.forRoot(databaseUrl), { logger: ['error'] });
  console.log(JSON.stringify(SwaggerModule.createDocument(app, new DocumentBuilder().build())));
  await app.close();
}

void main(process.argv[2]);
