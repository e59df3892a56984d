// Serves one entity, and prints what came of a few requests. `decorators.js` may or may not use class-transformer.
import { Controller, Module } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { SequelizeModule } from '@nestjs/sequelize';
import { IsOptional, IsString, MinLength, ValidateNested } from 'class-validator';
import { CrudController, Embedded, ResourcesModule } from 'nestjs-sequelize-resources';
import pg from 'pg';
import { Column, DataType, HasMany, Model, Table } from 'sequelize-typescript';
import { Exclude, Transform, Type } from './decorators.js';

class Address {
  @IsString() declare city: string;
}

class NewUser {
  @Transform(({ value }) => String(value).trim()) @IsString() declare name: string;
  @IsOptional() declare address: object;
  @IsOptional() declare keys: object[];
  @IsOptional() declare password: string;
}

// Sequelize names a model after its class, which a minifier renames.
@Table({ modelName: 'Key' })
class Key extends Model {
  @Exclude() @Column(DataType.TEXT) declare token: string;
}

@Table({ modelName: 'User' })
class User extends Model {
  @MinLength(2) @Column(DataType.TEXT) declare name: string;
  @Exclude() @Column(DataType.TEXT) declare password: string;
  @IsOptional() @ValidateNested() @Type(() => Address) @Column(DataType.JSONB) declare address: Address;
  @Embedded() @HasMany(() => Key, 'userId') declare keys: Key[];
}

@Controller('users')
class UsersController extends CrudController(User, { dto: { create: NewUser } }) {}

@Module({
  imports: [
    SequelizeModule.forRoot({
      dialect: 'postgres',
      dialectModule: pg,
      uri: process.argv[2],
      autoLoadModels: true,
      logging: false,
    }),
    ResourcesModule.forRoot({ entities: [User] }),
  ],
  controllers: [UsersController],
})
class AppModule {}

async function main(): Promise<void> {
  const app = await NestFactory.create(AppModule, { logger: false, abortOnError: false });
  await app.listen(0, '127.0.0.1');
  const url = `${await app.getUrl()}/users`;
  const headers = { 'content-type': 'application/json' };
  const post = (body: object) => fetch(url, { method: 'POST', headers, body: JSON.stringify(body) });

  await post({ name: ' Ann ', password: 'hush', address: { city: 'Lyon' }, keys: [{ token: 'hush' }] });
  const user = (await (await fetch(`${url}/1?include=keys`)).json()) as User;
  const refusals = [await post({ name: 'A' }), await post({ name: 'Bob', address: {} })];
  console.log(
    JSON.stringify({
      name: user.name,
      secrets: [user.password, user.keys[0].token].filter(Boolean),
      statuses: refusals.map(({ status }) => status),
    }),
  );
  await app.close();
}

void main();
