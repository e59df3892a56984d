export const OURS = 'resources';

/** Another build of this library, which `--baseline` names. */
export const BASELINE = 'baseline';

const separate = { separate: true };

/**
 * Each module exports `open(url, options)`, which gives the methods that the workloads call.
 * A workload with tables of its own names the folder of its `modules`.
 */
export const contenders = {
  [OURS]: { label: 'This library', module: 'resources' },
  'resources-class-validator': {
    label: 'This library, class-validator',
    module: 'resources',
    options: { classValidator: true },
  },
  'resources-unprepared': {
    label: 'This library, unprepared',
    module: 'resources',
    options: { preparedStatements: false },
  },
  [BASELINE]: { label: 'Baseline build', module: 'resources' },
  sql: { label: 'Hand-written SQL', module: 'sql' },
  'sql-prepared': { label: 'Bare pg, prepared', module: 'sql' },
  drizzle: { label: 'Drizzle', module: 'drizzle' },
  'drizzle-prepared': { label: 'Drizzle, prepared', module: 'drizzle', options: { prepared: true } },
  zenstack: { label: 'ZenStack', module: 'zenstack' },
  prisma: { label: 'Prisma', module: 'prisma' },
  'mikro-orm': { label: 'MikroORM', module: 'mikro-orm', options: { loadStrategy: 'joined' } },
  'mikro-orm-select-in': {
    label: 'MikroORM, select-in',
    module: 'mikro-orm',
    options: { loadStrategy: 'select-in' },
  },
  objection: { label: 'Objection', module: 'objection' },
  typeorm: { label: 'TypeORM', module: 'typeorm' },
  'sequelize-embed': { label: 'sequelize-embed', module: 'sequelize-embed' },
  sequelize: { label: 'Sequelize', module: 'sequelize' },
  'sequelize-separate': { label: 'Sequelize, separate', module: 'sequelize', options: separate },
  nest: { label: 'Nest controller, joined', module: 'nest' },
  'nest-separate': { label: 'Nest controller, separate', module: 'nest', options: separate },
  'nest-drizzle': { label: 'Nest controller on Drizzle', module: 'nest-drizzle' },
  finale: { label: 'finale-rest, joined', module: 'finale' },
  'finale-separate': { label: 'finale-rest, separate', module: 'finale', options: separate },
  'to-json': { label: 'Sequelize toJSON', module: 'sequelize' },
  'class-transformer': { label: 'class-transformer', module: 'class-transformer' },
};

/** Other libraries. Hand-written SQL is the floor, and has targets of its own. */
export const isPeer = (name) => !['sql', 'resources'].includes(contenders[name].module);

/** Every pool on the orders has this size. Each keeps its connections while other contenders take their turns. */
export const POOL = { size: 10, idleMs: 3_600_000 };
