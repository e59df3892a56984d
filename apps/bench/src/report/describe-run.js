import { existsSync, readFileSync } from 'node:fs';
import { availableParallelism, cpus, totalmem, type } from 'node:os';

const PACKAGES = [
  'pg',
  'sequelize',
  '@nestjs/core',
  'express',
  'class-transformer',
  'drizzle-orm',
  '@zenstackhq/orm',
  '@prisma/client',
  '@mikro-orm/core',
  'objection',
  'typeorm',
  'sequelize-embed',
  'finale-rest',
  'autocannon',
];

/** The machine and the versions that the figures belong to. */
export async function describeRun(database, { quick, rounds, runs }) {
  return [
    await describeMachine(database),
    `Packages: ${PACKAGES.map((name) => `${name} ${versionOf(name)}`).join(', ')}.`,
    runs > 1
      ? `Each figure is the median of ${runs} runs.`
      : 'A single run: a spread is half of the interquartile range of its rounds.',
    ...(quick ? ['A quick run, with almost no warm-up: its timings mean little.'] : []),
    ...(rounds ? [`Timed rounds for each case: ${rounds}.`] : []),
  ].join('\n');
}

export async function describeMachine(database) {
  const { rows } = await database.query('SHOW server_version');
  const machine = `${availableParallelism()} cores of ${cpus()[0]?.model.trim()}, ${Math.round(totalmem() / 2 ** 30)} GB`;
  const server = `PostgreSQL ${rows[0].server_version.split(' ')[0]}`;
  return (
    `Measured on ${machine}, ${type()}, Node ${process.versions.node} and ${server}` +
    `${process.env.DATABASE_URL ? ' at DATABASE_URL' : ' on the same machine'}.`
  );
}

// Not every package exports its package.json.
function versionOf(name) {
  const manifest = ['../..', '../../../..']
    .map((folder) => new URL(`${folder}/node_modules/${name}/package.json`, import.meta.url))
    .find(existsSync);
  return JSON.parse(readFileSync(manifest, 'utf8')).version;
}
