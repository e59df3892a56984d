import { Sequelize } from 'sequelize';
import { isScoped, joinModelOf } from '../../libs/resources/src/sequelize/definitions.js';

const sequelize = new Sequelize({ dialect: 'postgres' });
const Post = sequelize.define('post', {}, { scopes: { first: { where: { id: 1 } } } });
const Tag = sequelize.define('tag', {});

test('isScoped knows the classes of scope() and unscoped()', () => {
  const models = [Post, Post.schema('other'), Post.scope('first'), Post.unscoped()];
  expect(models.map(isScoped)).toEqual([false, false, true, true]);
});

test('joinModelOf gives the model that Sequelize made for a name', () => {
  expect(joinModelOf(Post.belongsToMany(Tag, { through: 'links' }))).toBe(sequelize.model('links'));
  expect(joinModelOf(Post.hasMany(Post))).toBeUndefined();
});
