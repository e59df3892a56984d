import { Exclude, instanceToPlain } from 'class-transformer';
import { Field } from 'nestjs-sequelize-resources';
import { DataType } from 'sequelize-typescript';
import { listed } from './hooks.js';
import { life } from './steps.js';

/** A digest that is written like any attribute, and never shown. */
const hiding = (name, habit) => ({
  name: `an attribute that ${name}`,
  columns: { digest: { type: DataType.TEXT } },
  hides: ['digest'],
  steps: life({ digest: 'one' }, { digest: 'two' }),
  ...habit,
});

const writeOnly = (Thing) => Field({ writeOnly: true })(Thing.prototype, 'digest');

const withToJson = (toJSON) => (Base) => {
  class WithToJson extends Base {}
  WithToJson.prototype.toJSON = toJSON;
  return WithToJson;
};

export const hidingHabits = [
  hiding('toJSON() deletes', {
    extend: withToJson(function () {
      const { digest, ...shown } = this.get();
      return shown;
    }),
  }),
  hiding('toJSON() sets to undefined', {
    extend: withToJson(function () {
      return { ...this.get(), digest: undefined };
    }),
  }),
  hiding('toJSON() does not pick', {
    extend: withToJson(function () {
      return { id: this.id, name: this.name, boxId: this.boxId };
    }),
  }),
  hiding('toJSON() deletes only when it has a value', {
    extend: withToJson(function () {
      const values = { ...this.get() };
      if (values.digest) delete values.digest;
      return values;
    }),
  }),
  hiding('its getter withholds', {
    columns: { digest: { type: DataType.TEXT, get: () => undefined } },
    hides: [],
  }),
  hiding('@Exclude() marks', {
    decorate: (Thing) => Exclude()(Thing.prototype, 'digest'),
    // Nest's ClassSerializerInterceptor does this to what a controller returns.
    toPlain: (thing) =>
      instanceToPlain(
        Object.assign(Object.create(null, { constructor: { value: thing.constructor } }), thing.get()),
      ),
  }),
  hiding('the default scope excludes', {
    options: { defaultScope: { attributes: { exclude: ['digest'] } } },
    decorate: writeOnly,
  }),
  hiding('the default scope excludes, and that nothing opens for writing', {
    options: { defaultScope: { attributes: { exclude: ['digest'] } } },
    steps: [{ create: {} }, { update: { digest: 'one' } }],
    differs: { parts: ['refused', 'stored'], words: 'A caller cannot write what it leaves out' },
  }),
  hiding('the default scope does not list', {
    options: { defaultScope: { attributes: ['id', 'name', 'boxId'] } },
    rows: `INSERT INTO "Things" (digest, "boxId") VALUES ('one', 1)`,
    steps: [{ update: { name: 'second' } }],
  }),
  hiding('a late default scope excludes', {
    afterBoot: ({ Thing }) =>
      Thing.addScope('defaultScope', { attributes: { exclude: ['digest'] } }, { override: true }),
  }),
  hiding('a beforeFind hook excludes', {
    options: { hooks: { beforeFind: (options) => void (options.attributes = { exclude: ['digest'] }) } },
  }),
  hiding('a beforeFind hook does not list', {
    options: { hooks: { beforeFind: (options) => void (options.attributes = ['id', 'name', 'boxId']) } },
  }),
  hiding('a beforeFindAfterOptions hook takes out', {
    options: {
      hooks: {
        beforeFindAfterOptions(options) {
          options.attributes = options.attributes.filter((name) => name !== 'digest');
        },
      },
    },
  }),
  hiding('an afterFind hook deletes', {
    options: {
      hooks: { afterFind: (found) => listed(found).forEach((thing) => delete thing.dataValues.digest) },
    },
    hides: [],
  }),
  {
    name: 'a toJSON() that masks a value and adds another',
    columns: { card: { type: DataType.TEXT } },
    extend: withToJson(function () {
      return { ...this.get(), card: `****${this.card?.slice(-2)}`, kind: 'thing' };
    }),
    steps: life({ card: '123456' }),
    differs: { parts: ['json'], words: 'What it adds is not served' },
  },
];
