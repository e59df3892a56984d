import { OURS } from '../contenders/index.js';
import { withContenders } from '../harness/contender-process.js';
import { asFastAs, nearSql } from '../harness/targets.js';
import { measurePageText } from './page-text.js';

const SEQUELIZE = ['sequelize', 'sequelize-separate'];

export const read = {
  contenders: [OURS, 'sql', 'objection', ...SEQUELIZE],

  run: (settings) =>
    withContenders(settings, read.contenders, async (contenders) => {
      const title = 'Read';
      const plan = { warmUp: 100, rounds: 300 };
      const page = await measurePageText(settings, contenders, { title, method: 'read', plan });
      for (const { name, count } of contenders) page.figures[name].statements = (await count('read')).value;
      return {
        tables: [{ title, cases: [page] }],
        targets: [
          ...asFastAs(title, page, SEQUELIZE, 3),
          ...asFastAs(title, page, ['objection'], 1),
          ...nearSql(title, page, 1.5),
        ],
      };
    }),
};
