import {
  CrudController,
  decorate,
  Embedded,
  type EmbedService,
  type QueryService,
  ResourcesModule,
} from 'nestjs-sequelize-resources';
import {
  type CreationOptional,
  DataTypes,
  type HasManyGetAssociationsMixin,
  type InferAttributes,
  type InferCreationAttributes,
  Model,
  type ModelDefined,
  type NonAttribute,
  type Sequelize,
} from 'sequelize';

declare const sequelize: Sequelize;
declare const embed: EmbedService;
declare const query: QueryService;

class Team extends Model<InferAttributes<Team>, InferCreationAttributes<Team>> {
  declare id: CreationOptional<number>;
  declare name: string;
  declare players?: NonAttribute<Player[]>;
  declare getPlayers: HasManyGetAssociationsMixin<Player>;
}

interface Player extends Model {
  score: number;
}

const Player = sequelize.define<Player>('player', { score: DataTypes.INTEGER });
declare const Venue: ModelDefined<{ id: number; seats: number }, { seats: number }>;
const Untyped = decorate(sequelize.define('untyped', { text: DataTypes.TEXT }), { parts: Embedded() });

ResourcesModule.forRoot({ sequelize, entities: [Team, Player, Venue, Untyped] });

export async function declaredProperties(): Promise<number | undefined> {
  await embed.update(Team, { id: 1, name: 'Reds', players: [{ score: 1 }] }, ['players']);
  // @ts-expect-error An unknown attribute.
  await embed.insert(Team, { players: [{ scroe: 1 }] });
  // @ts-expect-error A method is no relation.
  await query.find(Team, { include: ['getPlayers'] });
  // @ts-expect-error An unknown attribute.
  await query.find(Player, { sort: ['-scroe'] });
  const [team] = await query.find(Team, { filter: { id: { gt: 1 } }, include: ['players'] });
  return team?.players?.[0]?.score;
}

export async function attributesAlone(): Promise<number> {
  // @ts-expect-error Seats are a number.
  await embed.insert(Venue, { seats: true });
  await query.find(Venue, { filter: { seats: { gt: 1 }, city: { name: 'Oslo' } }, include: ['city'] });
  return (await embed.insert(Venue, { seats: 1, rooms: [{}] }, ['rooms'])).seats;
}

export async function noTypes(): Promise<unknown> {
  CrudController(Untyped, { include: ['parts.maker'], associations: ['parts'], fields: ['text'] });
  await embed.upsert(Untyped, { text: 'a', parts: [{ size: 1 }] }, ['parts'], { matchBy: ['text'] });
  const [row] = await query.find(Untyped, {
    filter: { or: [{ text: 'a' }, { parts: { some: { size: 1 } } }] },
    fields: ['text', 'parts.size'],
    include: { parts: { limit: 1 } },
    counts: ['parts'],
    sort: ['-text'],
  });
  // @ts-expect-error Nothing is known of its values.
  row?.text.toUpperCase();
  return row?.text;
}
