import { OURS } from '../contenders/index.js';
import { withContenders } from '../harness/contender-process.js';
import { asFastAs } from '../harness/targets.js';
import { measurePageText } from './page-text.js';

export const serialize = {
  contenders: [OURS, 'to-json', 'class-transformer'],

  run: (settings) =>
    withContenders(settings, serialize.contenders, async (contenders) => {
      for (const contender of contenders) await contender.time('load');
      const title = 'Serialize';
      const plan = { warmUp: 30, rounds: 100 };
      const page = await measurePageText(settings, contenders, { title, method: 'serialize', plan });
      return {
        tables: [{ title, cases: [page] }],
        targets: [
          ...asFastAs(title, page, ['class-transformer'], 5),
          ...asFastAs(title, page, ['to-json'], 1),
        ],
      };
    }),
};
