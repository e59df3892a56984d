import { retypeEntities } from '../../libs/resources/src/catalog/retype-entities.js';
import { defineShop } from '../crud/shop.js';
import { Model } from 'sequelize-typescript';
import { describeEntities } from './describe.js';

/** The way from `start` to each object that it leads to, without those of Sequelize and the connection. */
function pathsFrom(start) {
  const paths = new Map([[start, '']]);
  for (const [holder, path] of paths) {
    for (const [name, held] of holder instanceof Map ? holder : Object.entries(holder)) {
      const isLeft = typeof held !== 'object' || held === null || ['connection', 'type'].includes(name);
      if (!isLeft && !paths.has(held)) paths.set(held, `${path}/${name}`);
    }
  }
  return paths;
}

test('retyped entities have the same shape, and lead to no entity, field or relation of the originals', async () => {
  const models = Object.values(defineShop()).filter((model) => model.prototype instanceof Model);
  const { peers } = Object.values(await describeEntities(models))[0];
  const [retyped] = peers[0].key;
  const { type } = retyped;
  const copies = retypeEntities(peers, new Map([[retyped, { type: { kind: 'uuid' } }]]));

  const [before, after] = [pathsFrom(peers), pathsFrom(copies)];
  expect([...after.values()]).toEqual([...before.values()]);
  const originals = peers.flatMap((one) => [one, ...one.fields.values(), ...one.relations.values()]);
  expect(originals.flatMap((original) => after.get(original) ?? [])).toEqual([]);
  expect([copies[0].key[0].type, retyped.type]).toEqual([{ kind: 'uuid' }, type]);
});
