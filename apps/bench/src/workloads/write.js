import { OURS } from '../contenders/index.js';
import { withContenders } from '../harness/contender-process.js';
import { interleave, summarize } from '../harness/rounds.js';
import { asFastAs, caseOf, nearSql, stretch } from '../harness/targets.js';
import { EVERYDAY_SIZE } from '../orders/documents.js';
import { vacuum } from '../orders/stored-orders.js';
import { checkRefusals, insertThenEdit, orderOf, sizeTitle } from './write-turn.js';

export const WRITERS = [
  OURS,
  'resources-class-validator',
  'sql',
  'drizzle',
  'prisma',
  'mikro-orm',
  'mikro-orm-select-in',
  'objection',
  'typeorm',
  'sequelize-embed',
];

export const OPERATIONS = [
  { title: 'Insert', speed: 1.3 },
  { title: 'Edit', speed: 2 },
];

// The smaller size also warms the processes up for the larger.
const PLANS = new Map([
  [100, { warmUp: { rounds: 150, seconds: 18 }, timed: { rounds: 60, seconds: 10 } }],
  [1000, { warmUp: { rounds: 4, seconds: 7 }, timed: { rounds: 21, seconds: 26 } }],
]);

export const SIZES = [...PLANS.keys()];

export const writeTitle = ({ title }, size) => `${title}, ${sizeTitle(size)}`;

export const write = {
  contenders: WRITERS,

  run: (settings) =>
    withContenders(settings, WRITERS, async (contenders) => {
      const relayed = await Promise.all(contenders.map((contender) => contender.throughRelay()));
      for (const contender of relayed)
        await checkRefusals(settings.database, contender, orderOf(EVERYDAY_SIZE));

      const cases = [];
      for (const size of settings.sizes) cases.push(...(await measure(settings, contenders, relayed, size)));
      return { tables: [{ title: 'Large documents', cases }] };
    }),

  targets: (result) =>
    SIZES.flatMap((size) =>
      OPERATIONS.flatMap((operation) => {
        const measurement = caseOf(result, writeTitle(operation, size));
        return [...asFastAs(measurement, operation.speed), ...stretch(nearSql(measurement, 1.3))];
      }),
    ),
};

async function measure(settings, contenders, relayed, size) {
  const { database } = settings;
  const samples = await interleave(settings, {
    title: `Write, ${sizeTitle(size)}`,
    contenders,
    plan: PLANS.get(size),
    turn: (contender) => insertThenEdit(database, contender, orderOf(size), 'time'),
    afterRound: () => vacuum(database),
  });

  const trips = {};
  for (const contender of relayed)
    trips[contender.name] = await insertThenEdit(database, contender, orderOf(size), 'count');
  await vacuum(database);

  return OPERATIONS.map((operation, index) => {
    const figures = [...samples].map(([{ name }, turns]) => [
      name,
      { ...summarize(turns.map((turn) => turn[index])), trips: trips[name][index] },
    ]);
    return { title: writeTitle(operation, size), unit: 'ms', figures: Object.fromEntries(figures) };
  });
}
