// An application with large rows, which the fault tests run as a process of its own.
import { Controller, Get, Module } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { SequelizeModule } from '@nestjs/sequelize';
import { CrudController, QueryService, ResourcesModule } from 'nestjs-sequelize-resources';
import { BelongsTo, Column, DataType, HasMany, Model, Table } from 'sequelize-typescript';

@Table({ tableName: 'topics', timestamps: false })
class Topic extends Model {
  @Column(DataType.TEXT) declare body: string;
}

@Table({ tableName: 'posts', timestamps: false })
class Post extends Model {
  @Column(DataType.TEXT) declare body: string;
  @Column(DataType.JSONB) declare data: object;
  @Column(DataType.BLOB) declare file: Buffer;
  @BelongsTo(() => Topic, 'topicId') declare topic: Topic;
  @HasMany(() => Vote, 'postId') declare votes: Vote[];
}

@Table({ tableName: 'votes', indexes: [{ fields: ['postId'] }] })
class Vote extends Model {
  @Column declare name: string;
  @Column(DataType.VIRTUAL) get initial() {
    return this.name[0];
  }
}

@Controller('posts')
class PostsController extends CrudController(Post, { include: ['topic', 'votes'] }) {}

@Controller('tally')
class TallyController {
  constructor(private readonly query: QueryService) {}

  @Get()
  async tally() {
    const tally = { posts: 0, letters: 0, votes: 0 };
    for await (const { body, votes } of this.query.iterate(Post, { include: ['votes'] })) {
      tally.posts++;
      tally.letters += body.length;
      tally.votes += votes.length;
    }
    return tally;
  }
}

@Module({
  imports: [
    SequelizeModule.forRoot({
      dialect: 'postgres',
      autoLoadModels: true,
      logging: false,
      ...JSON.parse(process.env.SEQUELIZE),
    }),
    ResourcesModule.forRoot({ entities: [Post] }),
  ],
  controllers: [PostsController, TallyController],
})
class AppModule {}

const app = await NestFactory.create(AppModule, { logger: false, abortOnError: false });
await app.listen(0, '127.0.0.1');
process.send(await app.getUrl());
process.on('disconnect', () => process.exit());
