// An application that writes wide rows, which the fault tests run as a process of its own.
import { Controller, Delete, Module } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { SequelizeModule } from '@nestjs/sequelize';
import { CrudController, Embedded, EmbedService, ResourcesModule } from 'nestjs-sequelize-resources';
import { Column, DataType, HasMany, Model, Table } from 'sequelize-typescript';

@Table({ tableName: 'lines', paranoid: true })
class Line extends Model {
  @Column(DataType.TEXT) declare text: string;
}

@Table({ tableName: 'pages', paranoid: true })
class Page extends Model {
  @Column(DataType.TEXT) declare text: string;
  @Column(DataType.INTEGER) declare number: number;
  @Column(DataType.JSONB) declare meta: object;
  @Embedded() @HasMany(() => Line, 'pageId') declare lines: Line[];
}

@Table({ tableName: 'scans', timestamps: false, hooks: { afterDestroy() {}, afterUpdate() {} } })
class Scan extends Model {
  @Column(DataType.TEXT) declare text: string;
  @Column(DataType.JSONB) declare meta: object;
}

@Table({ tableName: 'books', paranoid: true })
class Book extends Model {
  @Embedded() @HasMany(() => Page, 'bookId') declare pages: Page[];
  @Embedded() @HasMany(() => Scan, 'bookId') declare scans: Scan[];
}

const routes = { updateMany: true, deleteMany: true };

@Controller('books')
class BooksController extends CrudController(Book, { routes: { restore: true, purge: true } }) {}

@Controller('pages')
class PagesController extends CrudController(Page, { routes }) {}

@Controller('scans')
class ScansController extends CrudController(Scan, { routes }) {}

@Controller('cleanup')
class CleanupController {
  constructor(private readonly embed: EmbedService) {}

  @Delete()
  clean() {
    return this.embed.removeMany(Scan, {});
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
    ResourcesModule.forRoot({ entities: [Book] }),
  ],
  controllers: [BooksController, PagesController, ScansController, CleanupController],
})
class AppModule {}

const app = await NestFactory.create(AppModule, { logger: false, abortOnError: false });
await app.listen(0, '127.0.0.1');
process.send(await app.getUrl());
process.on('disconnect', () => process.exit());
