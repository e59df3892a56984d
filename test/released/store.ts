// scripts/make-release-fixtures.mjs runs this on a released commit. It fills a database, and prints what it is answered.
import { Module } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { SequelizeModule } from '@nestjs/sequelize';
import { QueryService, ResourcesModule, SearchService, ViewService } from 'nestjs-sequelize-resources';
import { cinema, fillCinema, searchCinema } from './cinema.js';
import { Author, authors, Book, books, entities, readViews, runSearches, Shelf, sorts } from './library.js';

@Module({
  imports: [
    SequelizeModule.forRoot({
      dialect: 'postgres',
      uri: process.argv[2],
      autoLoadModels: true,
      logging: false,
    }),
    ResourcesModule.forRoot({ entities: [...entities, ...cinema], check: 'error' }),
  ],
})
class AppModule {}

const app = await NestFactory.createApplicationContext(AppModule, { logger: ['error'] });
await Author.bulkCreate(authors);
await Book.bulkCreate(books);
await app.get(ViewService).refresh(Shelf);
for (const entity of [Author, Book]) await app.get(SearchService).refresh(entity);
await fillCinema(app);

const pages = [];
for (const sort of sorts) {
  const { edges } = await app.get(QueryService).paginate(Book, { sort });
  pages.push({ sort, rows: edges.map(({ node, cursor }) => ({ id: node.id, cursor })) });
}
const [views, searches] = [await readViews(app), await runSearches(app)];
console.log(JSON.stringify({ pages, views, searches, cinema: await searchCinema(app) }));
await app.close();
