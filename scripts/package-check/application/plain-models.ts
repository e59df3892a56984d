import { strict as assert } from 'node:assert';
import { Controller, Module } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { IsEmail } from 'class-validator';
import {
  CrudController,
  decorate,
  Embedded,
  EmbedService,
  Field,
  ResourcesModule,
} from 'nestjs-sequelize-resources';
import { DataTypes, type HasManyGetAssociationsMixin, Model, QueryTypes, Sequelize } from 'sequelize';

interface TeamAttributes {
  id: number;
  pin?: string;
}

class teams extends Model<TeamAttributes, Partial<TeamAttributes>> implements TeamAttributes {
  declare id: number;
  declare pin?: string;
  declare players: Player[];
  declare getPlayers: HasManyGetAssociationsMixin<Player>;
}

interface Player extends Model {
  email: string;
}

class PlayerDto {
  @IsEmail() declare email: string;
}

decorate(teams, { players: Embedded(), pin: Field({ writeOnly: true }) });

@Controller('teams')
class TeamsController extends CrudController(teams, {
  associations: { players: { dto: { create: PlayerDto } } },
}) {}

/** Serves models without decorators from a provider of the application's own, and checks the stored rows. */
export async function servePlainModels(databaseUrl: string): Promise<void> {
  const sequelize = new Sequelize(databaseUrl, { logging: false, define: { timestamps: false } });
  const initModels = () => {
    const id = { type: DataTypes.INTEGER, autoIncrement: true, primaryKey: true };
    teams.init({ id, pin: DataTypes.TEXT }, { sequelize, tableName: 'teams' });
    const players = sequelize.define<Player>('players', { email: DataTypes.TEXT });
    teams.hasMany(players, { as: 'players', foreignKey: 'team_id' });
    return sequelize.sync({ force: true });
  };

  @Module({ providers: [{ provide: 'SEQUELIZE', useFactory: initModels }], exports: ['SEQUELIZE'] })
  class DatabaseModule {}

  @Module({
    imports: [
      ResourcesModule.forRoot({ sequelize: 'SEQUELIZE', imports: [DatabaseModule], entities: [teams] }),
    ],
    controllers: [TeamsController],
  })
  class PlainModule {}

  const app = await NestFactory.create(PlainModule, { logger: ['error'], abortOnError: false });
  await app.listen(0, '127.0.0.1');
  try {
    const team = await app
      .get(EmbedService)
      .insert(teams, { pin: '1', players: [{ email: 'a@example.com' }] });
    const url = `${await app.getUrl()}/teams/${team.id}`;
    const headers = { 'content-type': 'application/json' };
    const add = (email: string) =>
      fetch(`${url}/players`, { method: 'POST', headers, body: JSON.stringify({ email }) });
    assert.deepEqual([(await add('b@example.com')).status, (await add('c')).status], [201, 422]);
    assert.doesNotMatch(await (await fetch(url)).text(), /pin/);

    const stored = await sequelize.query('SELECT email, team_id FROM players ORDER BY id', {
      type: QueryTypes.SELECT,
    });
    assert.deepEqual(
      stored.map((row) => Object.values(row).join(' ')),
      ['a@example.com 1', 'b@example.com 1'],
    );
  } finally {
    await app.close();
    await sequelize.close();
  }
}
