import { contenders, OURS } from '../contenders/index.js';
import { peersBySpeed, ratioOf, relativeTime, times } from '../harness/targets.js';

// A grid is rows of text, headings first. The terminal and the page show the same ones.

export function tableGrid(table) {
  return table.sizes ? growthGrid(table) : comparisonGrid(table);
}

export function targetGrid(targets) {
  return [
    ['Target', 'Goal', 'Median', 'Range of the runs', 'Result'],
    ...targets.map(({ title, goal, measured, range = '', met }) => [
      title,
      goal,
      measured,
      range,
      met ? 'met' : 'MISSED',
    ]),
  ];
}

/** The cases in which another library beats this one. */
export function lossGrid(cases) {
  const losses = cases.flatMap((measurement) => {
    const faster = peersBySpeed(measurement)
      .map((name) => ({ name, speed: relativeTime(measurement, OURS, name).median }))
      .filter(({ speed }) => speed > 1)
      .map(({ name, speed }) => `${contenders[name].label} ${times(speed)}`);
    return faster.length > 0 ? [[measurement.title, faster.join('; ')]] : [];
  });
  return [['Workload', 'Faster, and by how much'], ...losses];
}

export function amount(value, unit) {
  const digits = value >= 100 ? 0 : value >= 10 ? 1 : 2;
  return `${value.toLocaleString('en', { minimumFractionDigits: digits, maximumFractionDigits: digits })} ${unit}`;
}

export const describeDelay = (delay) => `The relay added ${amount(delay, 'ms')} to a round trip.`;

function comparisonGrid({ title, cases }) {
  const cell = (measurement, name) => {
    const figure = measurement.figures[name];
    if (!figure) return '';
    return [
      withSpread(figure, measurement.unit),
      figure.trips && `(${figure.trips.toLocaleString('en')})`,
      name !== OURS && OURS in measurement.figures && times(relativeTime(measurement, name).median),
    ]
      .filter(Boolean)
      .join(' ');
  };
  return [
    [title, ...cases.map((measurement) => measurement.title)],
    ...Object.keys(cases[0].figures).map((name) => [
      contenders[name].label,
      ...cases.map((measurement) => cell(measurement, name)),
    ]),
  ];
}

function growthGrid({ title, sizes, cases }) {
  return [
    [title, ...sizes, 'Ratio'],
    ...cases.map(({ title, unit, figures }) => {
      const [small, large] = sizes.map((size) => figures[size]);
      return [title, withSpread(small, unit), withSpread(large, unit), times(ratioOf(large, small).median)];
    }),
  ];
}

const withSpread = ({ median, spread }, unit) => `${amount(median, unit)} ±${Math.round(spread * 100)}%`;
