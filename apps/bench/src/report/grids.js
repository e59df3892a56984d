import { contenders, OURS } from '../contenders/index.js';
import { relativeTime } from '../harness/targets.js';

// A grid is rows of text, headings first. The terminal and the page show the same ones.

export function tableGrid(table) {
  return table.cases ? comparisonGrid(table) : growthGrid(table);
}

export function targetGrid(targets) {
  return [
    ['Target', 'Goal', 'Measured', 'Result'],
    ...targets.map(({ title, goal, measured, met }) => [title, goal, measured, met ? 'met' : 'MISSED']),
  ];
}

/** The cases in which another library beats this one. Hand-written SQL is the floor, and has its own targets. */
export function lossGrid(tables) {
  const losses = tables.flatMap(({ title, cases = [] }) =>
    cases.flatMap((measurement) =>
      Object.keys(measurement.figures)
        .filter((name) => name !== 'sql' && !name.startsWith(OURS) && relativeTime(measurement, name) < 1)
        .map((name) => [
          `${title}, ${measurement.title}`,
          contenders[name].label,
          times(1 / relativeTime(measurement, name)),
        ]),
    ),
  );
  return [['Workload', 'Faster contender', 'By'], ...losses];
}

export function amount(value, unit) {
  const digits = value >= 100 ? 0 : value >= 10 ? 1 : 2;
  return `${value.toLocaleString('en', { minimumFractionDigits: digits, maximumFractionDigits: digits })} ${unit}`;
}

function comparisonGrid({ title, cases }) {
  const cell = (measurement, name) => {
    const figure = measurement.figures[name];
    return [
      withSpread(figure, measurement.unit),
      figure.statements && `(${figure.statements.toLocaleString('en')})`,
      name !== OURS && OURS in measurement.figures && times(relativeTime(measurement, name)),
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

function growthGrid({ title, sizes, rows }) {
  return [
    [title, ...sizes, 'Ratio'],
    ...rows.map((row) => [
      row.title,
      ...row.figures.map((figure) => withSpread(figure, row.unit)),
      times(row.ratio),
    ]),
  ];
}

const withSpread = ({ median, spread }, unit) => `${amount(median, unit)} ±${Math.round(spread * 100)}%`;

const times = (ratio) => `${ratio.toFixed(2)}×`;
