import { NestFactory } from '@nestjs/core';
import { EmbedService } from 'nestjs-sequelize-resources';
import { Sequelize } from 'sequelize-typescript';
import { AppModule } from './app.js';
import { overHttp, throughService } from './clients.js';
import { servePlainModels } from './plain-models.js';
import { tellStory } from './story.js';

async function main(databaseUrl: string): Promise<void> {
  const app = await NestFactory.create(AppModule.forRoot(databaseUrl), { logger: ['error'] });
  await app.listen(0, '127.0.0.1');
  try {
    await tellStory(throughService(app.get(EmbedService)), app.get(Sequelize));
    await tellStory(overHttp(await app.getUrl()), app.get(Sequelize));
  } finally {
    await app.close();
  }
  await servePlainModels(databaseUrl);
}

void main(process.argv[2]);
