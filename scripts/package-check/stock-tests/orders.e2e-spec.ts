import { Test } from '@nestjs/testing';
import { Sequelize } from 'sequelize-typescript';
import { AppModule } from '../src/app.module.js';
import { overHttp } from '../src/orders/clients.js';
import { servePlainModels } from '../src/orders/plain-models.js';
import { tellStory } from '../src/orders/story.js';

it('writes orders over HTTP', async () => {
  const module = await Test.createTestingModule({ imports: [AppModule] }).compile();
  const app = module.createNestApplication();
  await app.listen(0, '127.0.0.1');
  await tellStory(overHttp(await app.getUrl()), app.get(Sequelize)).finally(() => app.close());
}, 60_000);

it('serves plain models', () => servePlainModels(process.env.DATABASE_URL!), 60_000);
