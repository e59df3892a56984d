import { Test } from '@nestjs/testing';
import { EmbedService } from 'nestjs-sequelize-resources';
import { Sequelize } from 'sequelize-typescript';
import { AppModule } from './app.module.js';
import { throughService } from './orders/clients.js';
import { tellStory } from './orders/story.js';

it('writes orders through the service', async () => {
  const module = await Test.createTestingModule({ imports: [AppModule] }).compile();
  await module.init();
  await tellStory(throughService(module.get(EmbedService)), module.get(Sequelize)).finally(() =>
    module.close(),
  );
}, 60_000);
