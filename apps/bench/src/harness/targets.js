import { contenders, OURS } from '../contenders/index.js';

// A case is `{ title, unit, figures }`, with `{ median, spread, statements }` by contender in `figures`.
// A target is `{ title, goal, measured, met }`. These functions give a list, empty if a contender was left out.

/** How many times as long `name` takes as this library. */
export function relativeTime({ unit, figures }, name) {
  const ratio = figures[name].median / figures[OURS].median;
  return unit === 'req/s' ? 1 / ratio : ratio;
}

/** This library is at least `factor` times as fast as the fastest of `peers`. */
export function asFastAs(title, measurement, peers, factor) {
  if (![OURS, ...peers].every((name) => name in measurement.figures)) return [];
  const [fastest] = peers.toSorted((a, b) => relativeTime(measurement, a) - relativeTime(measurement, b));
  const ratio = relativeTime(measurement, fastest);
  return [
    {
      title: `${title}: speed against ${contenders[fastest].label}`,
      goal: `at least ${factor}×`,
      measured: `${ratio.toFixed(2)}×`,
      met: ratio >= factor,
    },
  ];
}

/** This library takes at most `factor` times as long as hand-written SQL. */
export function nearSql(title, measurement, factor) {
  if (![OURS, 'sql'].every((name) => name in measurement.figures)) return [];
  return atMost(`${title}: time against hand-written SQL`, 1 / relativeTime(measurement, 'sql'), factor);
}

export function atMost(title, ratio, factor) {
  return [{ title, goal: `at most ${factor}×`, measured: `${ratio.toFixed(2)}×`, met: ratio <= factor }];
}
