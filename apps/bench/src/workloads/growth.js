import { OURS } from '../contenders/index.js';
import { OutOfMemory, withContenders } from '../harness/contender-process.js';
import { interleave, summarize } from '../harness/rounds.js';
import { atMost, ratioOf } from '../harness/targets.js';
import { vacuum } from '../orders/stored-orders.js';
import { insertThenEdit, orderOf, sizeTitle } from './write-turn.js';

const [SMALL, LARGE] = [1000, 10_000];
const SIZES = [SMALL, LARGE].map(sizeTitle);
const HEAP_MB = 512;

const MEASURES = [
  { quantity: 'time', probe: 'time', unit: 'ms', plan: { warmUp: { rounds: 1 }, timed: { rounds: 3 } } },
  {
    quantity: 'peak memory',
    probe: 'weigh',
    unit: 'MB',
    plan: { warmUp: { rounds: 0 }, timed: { rounds: 1 } },
  },
];

export const growth = {
  contenders: [OURS],

  async run(settings) {
    const flags = [`--max-old-space-size=${HEAP_MB}`, '--expose-gc'];
    try {
      const cases = await withContenders(
        { ...settings, isChosen: (name) => name === OURS },
        growth.contenders,
        ([ours]) => measure(settings, ours),
        flags,
      );
      return { tables: [{ title: 'Growth', sizes: SIZES, cases }] };
    } catch (error) {
      if (error instanceof OutOfMemory) return { tables: [] };
      throw error;
    }
  },

  targets: ({ tables: [table] }) => [
    ...(table?.cases ?? []).flatMap(({ title, figures }) =>
      atMost(`Growth: ${title}`, ratioOf(figures[SIZES[1]], figures[SIZES[0]]), 12),
    ),
    {
      title: `Insert and edit, ${sizeTitle(LARGE)}: heap`,
      goal: `${HEAP_MB} MB`,
      measured: table ? 'fits' : 'runs out',
      met: Boolean(table),
    },
  ],
};

async function measure(settings, ours) {
  const { database } = settings;
  const cases = [];
  for (const { quantity, probe, unit, plan } of MEASURES) {
    // Here the two sizes take turns.
    const samples = await interleave(settings, {
      title: `Growth, ${quantity}`,
      contenders: [SMALL, LARGE],
      plan,
      async turn(size) {
        await vacuum(database);
        return insertThenEdit(database, ours, orderOf(size), probe);
      },
    });
    ['insert', 'edit'].forEach((operation, index) => {
      const figures = [...samples].map(([size, turns]) => [
        sizeTitle(size),
        summarize(turns.map((turn) => turn[index])),
      ]);
      cases.push({ title: `${operation} ${quantity}`, unit, figures: Object.fromEntries(figures) });
    });
  }
  return cases;
}
