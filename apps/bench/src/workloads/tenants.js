import { OURS } from '../contenders/index.js';
import { withContenders } from '../harness/contender-process.js';
import { asFastAs, caseOf, nearSql, stretch } from '../harness/targets.js';
import { CALLS } from '../tenants/calls.js';
import { cpuTitle, measureCall, tablesOf } from '../tenants/measure.js';
import { createTables } from '../tenants/stored-rows.js';

const UNPREPARED = 'resources-unprepared';
const MS_A_TURN = 150;

/** Drizzle's prepared form enters these calls only. */
const GETS = ['getRow', 'getDocument'];

export const tenants = {
  contenders: [OURS, UNPREPARED, 'sql-prepared', 'drizzle-prepared', 'drizzle', 'zenstack'],

  async run(settings) {
    await createTables(settings.database);
    return withContenders({ ...settings, modules: 'tenants/' }, tenants.contenders, async (all) => {
      const measured = [];
      for (const method of settings.calls) {
        const contenders = all.filter(({ name }) => name !== 'drizzle-prepared' || GETS.includes(method));
        measured.push(
          await measureCall(settings, {
            call: CALLS[method],
            title: CALLS[method].title,
            unit: 'calls/s',
            contenders,
            ask: async (contender, input) => (await contender.time(method, input)).result,
            load: (contender, serial) => contender.saturate(method, serial, MS_A_TURN),
          }),
        );
      }
      return { tables: tablesOf('Services', measured) };
    });
  },

  targets: (result) =>
    Object.values(CALLS).flatMap(({ title, speed }) => {
      const [rate, cpu] = [title, cpuTitle(title)].map((name) => caseOf(result, name));
      return [
        ...[rate, cpu].flatMap((measurement) =>
          asFastAs(measurement, speed, ['drizzle-prepared', 'drizzle']),
        ),
        ...[rate, cpu].flatMap((measurement) => asFastAs(unprepared(measurement), 1, ['drizzle'])),
        ...stretch([...asFastAs(rate, 1), ...nearSql(rate, 1.3, 'sql-prepared')]),
      ];
    }),
};

/** The case with this library's unprepared figures in the place of its own. */
function unprepared(measurement) {
  if (!measurement) return undefined;
  const { title, figures } = measurement;
  return {
    ...measurement,
    title: `${title}, unprepared`,
    figures: { ...figures, [OURS]: figures[UNPREPARED] },
  };
}
