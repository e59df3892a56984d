import { OURS } from '../contenders/index.js';
import { OutOfMemory, withContenders } from '../harness/contender-process.js';
import { interleave, summarize } from '../harness/rounds.js';
import { atMost } from '../harness/targets.js';
import { vacuum } from '../orders/stored-orders.js';
import { insertThenEdit, OPERATIONS, sizeTitle } from './write-turn.js';

const [SMALL, LARGE] = [1000, 10_000];
const HEAP_MB = 512;

const MEASURES = [
  { quantity: 'time', probe: 'time', unit: 'ms', plan: { warmUp: 2, rounds: 5 } },
  { quantity: 'peak memory', probe: 'weigh', unit: 'MB', plan: { warmUp: 0, rounds: 3 } },
];

export const growth = {
  contenders: [OURS],

  async run(settings) {
    const flags = [`--max-old-space-size=${HEAP_MB}`, '--expose-gc'];
    const heap = (met) => ({
      title: `Insert and edit, ${sizeTitle(LARGE)}: heap`,
      goal: `${HEAP_MB} MB`,
      measured: met ? 'fits' : 'runs out',
      met,
    });
    try {
      const rows = await withContenders(
        settings,
        growth.contenders,
        ([ours]) => measure(settings, ours),
        flags,
      );
      return {
        tables: [{ title: 'Growth', sizes: [SMALL, LARGE].map(sizeTitle), rows }],
        targets: [...rows.flatMap(({ title, ratio }) => atMost(`Growth: ${title}`, ratio, 12)), heap(true)],
      };
    } catch (error) {
      if (error instanceof OutOfMemory) return { tables: [], targets: [heap(false)] };
      throw error;
    }
  },
};

async function measure(settings, ours) {
  const { database } = settings;
  const rows = [];
  for (const { quantity, probe, unit, plan } of MEASURES) {
    // Here the two sizes take turns.
    const samples = await interleave(settings, {
      title: `Growth, ${quantity}`,
      contenders: [SMALL, LARGE],
      plan,
      async turn(size) {
        await vacuum(database);
        return insertThenEdit(database, ours, size, probe);
      },
    });
    for (const operation of OPERATIONS) {
      const figures = [...samples.values()].map((turns) => summarize(turns.map((turn) => turn[operation])));
      rows.push({
        title: `${operation} ${quantity}`,
        unit,
        figures,
        ratio: figures[1].median / figures[0].median,
      });
    }
  }
  return rows;
}
