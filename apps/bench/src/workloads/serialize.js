import { OURS } from '../contenders/index.js';
import { withContenders } from '../harness/contender-process.js';
import { interleave, summarize } from '../harness/rounds.js';
import { asFastAs, caseOf } from '../harness/targets.js';
import { checkText } from '../orders/checks.js';
import { PAGE_SIZE } from '../orders/documents.js';
import { storedOrders } from '../orders/stored-orders.js';

const title = `Serialize ${PAGE_SIZE} orders`;

export const serialize = {
  contenders: [OURS, 'to-json', 'class-transformer'],

  run: (settings) =>
    withContenders(settings, serialize.contenders, async (contenders) => {
      for (const contender of contenders) await contender.time('load');
      const expected = await storedOrders(settings.database, 1, PAGE_SIZE);
      const samples = await interleave(settings, {
        title,
        contenders,
        plan: { warmUp: { rounds: 50, seconds: 2 }, timed: { rounds: 100, seconds: 2 } },
        async turn(contender) {
          const { value, result } = await contender.time('serialize');
          checkText(contender.name, result, expected);
          return value;
        },
      });
      const figures = Object.fromEntries([...samples].map(([{ name }, times]) => [name, summarize(times)]));
      return { tables: [{ title: 'Serializer', cases: [{ title, unit: 'ms', figures }] }] };
    }),

  targets: (result) => [
    ...asFastAs(caseOf(result, title), 5, ['class-transformer']),
    ...asFastAs(caseOf(result, title), 1, ['to-json']),
  ],
};
