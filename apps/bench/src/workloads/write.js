import { OURS } from '../contenders/index.js';
import { withContenders } from '../harness/contender-process.js';
import { interleave, summarize } from '../harness/rounds.js';
import { asFastAs, nearSql } from '../harness/targets.js';
import { vacuum } from '../orders/stored-orders.js';
import { checkRefusals, insertThenEdit, OPERATIONS, sizeTitle } from './write-turn.js';

const PEERS = ['mikro-orm', 'mikro-orm-select-in', 'objection', 'typeorm', 'sequelize-embed'];

// Small writes take a few hundred calls to settle, since V8 optimizes only code that has run often.
const PLANS = new Map([
  [10, { warmUp: 200, rounds: 200 }],
  [100, { warmUp: 150, rounds: 100 }],
  [1000, { warmUp: 3, rounds: 21 }],
]);

export const SIZES = [...PLANS.keys()];

export const write = {
  contenders: [OURS, 'resources-class-validator', 'sql', ...PEERS],

  run: (settings) =>
    withContenders(settings, write.contenders, async (contenders) => {
      for (const contender of contenders) await checkRefusals(settings.database, contender);

      const cases = { insert: [], edit: [] };
      const targets = { insert: [], edit: [] };
      for (const size of settings.size ? [settings.size] : SIZES) {
        const figures = await measure(settings, contenders, size);
        for (const operation of OPERATIONS) {
          const measurement = { title: sizeTitle(size), unit: 'ms', figures: figures[operation] };
          cases[operation].push(measurement);
          targets[operation].push(...targetsOf(operation, size, measurement));
        }
      }
      return {
        tables: [
          { title: 'Insert', cases: cases.insert },
          { title: 'Edit', cases: cases.edit },
        ],
        targets: [...targets.insert, ...targets.edit],
      };
    }),
};

async function measure(settings, contenders, size) {
  const { database } = settings;
  const samples = await interleave(settings, {
    title: `Write, ${sizeTitle(size)}`,
    contenders,
    plan: PLANS.get(size),
    turn: (contender) => insertThenEdit(database, contender, size, 'time'),
    afterRound: () => vacuum(database),
  });

  const figures = { insert: {}, edit: {} };
  for (const [contender, times] of samples) {
    const statements = await insertThenEdit(database, contender, size, 'count');
    for (const operation of OPERATIONS)
      figures[operation][contender.name] = {
        ...summarize(times.map((time) => time[operation])),
        statements: statements[operation],
      };
  }
  return figures;
}

function targetsOf(operation, size, measurement) {
  const title = `${operation === 'insert' ? 'Insert' : 'Edit'}, ${sizeTitle(size)}`;
  if (size === 10) return asFastAs(title, measurement, PEERS, 1);
  return [
    ...asFastAs(title, measurement, PEERS, operation === 'insert' ? 1.3 : 2),
    ...nearSql(`${title} (stretch)`, measurement, 1.3),
  ];
}
