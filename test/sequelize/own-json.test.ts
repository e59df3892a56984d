import { DataTypes, Model, Sequelize } from 'sequelize';
import { internals } from '../catalog/internals.js';

const sequelize = new Sequelize({ dialect: 'postgres' });
class Base extends Model {
  toJSON() {
    return super.toJSON();
  }
}
class Word extends Base {}
const get = () => 'from the getter';
Word.init({ text: { type: DataTypes.TEXT, get }, loud: { type: DataTypes.VIRTUAL, get } }, { sequelize });

test("jsonOverrides finds an ancestor's toJSON, and none of Sequelize's", () => {
  expect(internals.jsonOverrides(Word)).toEqual([Base.prototype.toJSON]);
  expect(internals.jsonOverrides(sequelize.define('Plain', {}))).toEqual([]);
});

test('instanceWithoutGetters gives its values as they are, and leaves other instances alone', () => {
  const word = internals.instanceWithoutGetters(Word, { text: 'a', loud: 'A' });
  expect([word.toJSON(), word.text, word.get('loud')]).toEqual([{ text: 'a', loud: 'A' }, 'a', 'A']);
  expect(Word.build({ text: 'a' }).text).toBe('from the getter');
});
