import { interleave, summarize } from '../harness/rounds.js';
import { assertSame } from '../orders/checks.js';
import { checkCall } from './checks.js';
import { removeInserted, vacuum } from './stored-rows.js';

const PLAN = { warmUp: { rounds: 6 }, timed: { rounds: 5 } };

/** No two calls share a serial number, so every update changes its row. */
let serial = 0;

/**
 * Checks one call of each contender, and then times it. Gives a case of the `rate`, and one of the `cpu`.
 * `load` makes calls from a serial number on, and gives how many `calls` it made, in how many `ms` and `cpuMicros`.
 */
export async function measureCall(settings, { call, title, unit, contenders, ask, load }) {
  const { database } = settings;
  for (const contender of contenders)
    await checkCall(database, {
      name: contender.name,
      call,
      input: call.input(serial++),
      ask: (input) => ask(contender, input),
    });

  const writes = 'values' in call.input(0);
  let made = 0;
  const samples = await interleave(settings, {
    title,
    contenders,
    plan: PLAN,
    async turn(contender) {
      const { calls, ms, cpuMicros } = await load(contender, serial);
      serial += calls;
      made += calls;
      return { rate: (calls / ms) * 1000, cpu: cpuMicros / calls };
    },
    async afterRound() {
      if (call.inserts)
        assertSame(`${title} stored other rows`, await removeInserted(database, call.table), made);
      if (writes) await vacuum(database);
      made = 0;
    },
  });

  const figuresOf = (quantity) =>
    Object.fromEntries(
      [...samples].map(([{ name }, turns]) => [name, summarize(turns.map((turn) => turn[quantity]))]),
    );
  return {
    rate: { title, unit, figures: figuresOf('rate') },
    cpu: { title: cpuTitle(title), unit: 'µs', figures: figuresOf('cpu') },
  };
}

export const cpuTitle = (title) => `${title}, CPU`;

export const tablesOf = (title, measured) => [
  { title, cases: measured.map(({ rate }) => rate) },
  { title: "Node's CPU for a call", cases: measured.map(({ cpu }) => cpu) },
];
