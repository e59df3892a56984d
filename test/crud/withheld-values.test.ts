// Under `SET_NULL` a null for what a response leaves out would be stored when the response is sent back.
import { Embedded } from 'nestjs-sequelize-resources';
import { BelongsTo, Column, DataType, HasMany, Model, Table } from 'sequelize-typescript';
import { useHttp } from './http.js';
import { controllerOf } from './shop.js';

@Table({ tableName: 'teams', timestamps: false })
class Team extends Model {}

@Table({ tableName: 'phones', timestamps: false })
class Phone extends Model {}

const hooks = {
  beforeFind: (options) => void (options.attributes ??= { exclude: ['token'] }),
  afterFind: (found) => [found ?? []].flat().forEach((row) => delete row.dataValues.salary),
};

@Table({ tableName: 'users', hooks })
class User extends Model {
  @Column(DataType.TEXT) declare token;
  @Column(DataType.INTEGER) declare salary;
  @Column(DataType.TEXT) declare hash;
  @Column({
    type: DataType.VIRTUAL,
    set(password) {
      this.setDataValue('hash', `#${String(password)}`);
    },
  })
  declare password;
  @BelongsTo(() => Team, 'teamId') declare team;
  @Embedded() @HasMany(() => Phone, 'userId') declare phones;
}

const http = useHttp({
  entities: [User],
  resources: { serializer: { emptyPolicy: 'SET_NULL' } },
  controllers: [controllerOf('users', User, { include: ['team', 'phones'], prune: true })],
});

it.each(['', '?include=team', '?fields=password,phones.id'])(
  'GET /users/1%s writes back as no change',
  async (query) => {
    await Team.create();
    await http.post('/users', { token: 't', salary: 5, password: 'p', team: 1, phones: [{}] }).expect(201);
    const stored = () => http.rows('SELECT * FROM users, phones');
    const [before, { body }] = [await stored(), await http.get(`/users/1${query}`).expect(200)];
    expect(before).toMatchObject([{ token: 't', salary: 5, hash: '#p', teamId: 1 }]);
    await http.put('/users/1', body).expect(200);
    expect(await stored()).toEqual(before);
  },
);
