import { contenders, isPeer, OURS } from '../contenders/index.js';
import { acrossRuns } from './rounds.js';

// A target is `{ title, goal, measured, range, met }`.
// The functions that make one give a list, which is empty if its case or its contenders were left out.

export const times = (ratio) => `${ratio.toFixed(2)}×`;

export const casesOf = ({ tables }) => tables.flatMap(({ cases }) => cases);

export const caseOf = (result, title) => casesOf(result).find((measurement) => measurement.title === title);

/** One figure over another, run by run. */
export const ratioOf = (above, below) => acrossRuns(above.runs.map((value, run) => value / below.runs[run]));

/** How many times as long `name` takes as `other`. */
export function relativeTime({ unit, figures }, name, other = OURS) {
  return unit.endsWith('/s')
    ? ratioOf(figures[other], figures[name])
    : ratioOf(figures[name], figures[other]);
}

/** The peers that were measured beside this library, fastest first. */
export function peersBySpeed(measurement) {
  if (!measurement?.figures[OURS]) return [];
  const time = (name) => relativeTime(measurement, name).median;
  return Object.keys(measurement.figures)
    .filter(isPeer)
    .sort((a, b) => time(a) - time(b));
}

/** This library is at least `factor` times as fast as the fastest peer, or the fastest of `peers`. */
export function asFastAs(measurement, factor, peers) {
  const fastest = peersBySpeed(measurement).find((name) => peers?.includes(name) ?? true);
  if (!fastest) return [];
  const ratio = relativeTime(measurement, fastest);
  const title = `${measurement.title}: speed against ${contenders[fastest].label}`;
  return [{ title, goal: `at least ${factor}×`, ...shown(ratio), met: ratio.median >= factor }];
}

/** This library takes at most `factor` times as long as hand-written SQL. */
export function nearSql(measurement, factor, sql = 'sql') {
  if (![OURS, sql].every((name) => measurement?.figures[name])) return [];
  const title = `${measurement.title}: time against hand-written SQL`;
  return atMost(title, relativeTime(measurement, OURS, sql), factor);
}

export function atMost(title, ratio, factor) {
  return [{ title, goal: `at most ${factor}×`, ...shown(ratio), met: ratio.median <= factor }];
}

export function withinTrips(title, measurement, most) {
  const trips = measurement?.figures[OURS]?.trips;
  if (!trips) return [];
  return [
    { title: `${title}: round trips`, goal: `at most ${most}`, measured: `${trips}`, met: trips <= most },
  ];
}

export const stretch = (targets) =>
  targets.map((target) => ({ ...target, goal: `${target.goal} (stretch)` }));

function shown({ median, least, most }) {
  return {
    measured: times(median),
    range: least < most ? `${least.toFixed(2)} to ${times(most)}` : undefined,
  };
}
