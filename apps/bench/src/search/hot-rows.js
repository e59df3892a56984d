// Many writers on few rows: some rename one actor, while the others edit that actor's films and their casts.
import assert from 'node:assert/strict';
import { BelongsToMany, Column, DataType, Model, Table } from 'sequelize-typescript';
import { decorate } from '../contenders/shared/decorate.js';
import { startNest } from '../contenders/shared/nest-app.js';
import { EmbedService, ResourcesModule, Searchable, ViewService } from '../library.js';

const [WRITERS, RENAMERS, SECONDS] = [24, 5, 10];
const [FILMS, ACTORS, CAST] = [600, 9, 3];

const SCHEMA = `
  DROP TABLE IF EXISTS roles, films, actors;
  CREATE TABLE actors (id serial PRIMARY KEY, name text);
  CREATE TABLE films (id serial PRIMARY KEY, name text);
  CREATE TABLE roles (film_id int REFERENCES films, actor_id int REFERENCES actors, PRIMARY KEY (film_id, actor_id));
  CREATE INDEX ON roles (actor_id);
  INSERT INTO actors SELECT n, 'Actor a' || n FROM generate_series(1, ${ACTORS}) AS n;
  INSERT INTO films SELECT n, 'Film f' || n FROM generate_series(1, ${FILMS}) AS n;
  INSERT INTO roles SELECT n, 1 + (n + place) % ${ACTORS} FROM generate_series(1, ${FILMS}) AS n, generate_series(1, ${CAST}) AS place;
  ANALYZE actors, films, roles`;

/** A grid of the same load without an index and with a live one. */
export async function measureHotRows(database) {
  const forms = { 'No index': await measureForm(database, false), Live: await measureForm(database, true) };
  return [
    [`${WRITERS} writers, ${RENAMERS} of them renaming one actor`, ...Object.keys(forms)],
    ...Object.keys(forms.Live).map((row) => [row, ...Object.values(forms).map((cells) => `${cells[row]}`)]),
  ];
}

async function measureForm(database, live) {
  console.error(`Hot rows: ${live ? 'Live' : 'No index'}`);
  await database.query(SCHEMA);
  const deadlocksBefore = await deadlocks(database);
  const entities = defineCinema(live);
  const { app } = await startNest(
    database.url,
    entities,
    { imports: [ResourcesModule.forRoot({ entities: [entities.Film], views: { sync: true } })] },
    { pool: { max: WRITERS } },
  );
  let writes;
  try {
    await runWriters(app.get(EmbedService), entities, 1);
    writes = await runWriters(app.get(EmbedService), entities, SECONDS);
    if (live) {
      const wrong = await database.query('TABLE "films_search:source" EXCEPT TABLE films_search');
      assert.equal(wrong.rowCount, 0, 'The index differs from its tables.');
      await app.get(ViewService).drop();
    }
  } finally {
    await app.close();
  }
  const times = writes.map(({ time }) => time).sort((a, b) => a - b);
  const at = (share) => `${times[Math.ceil(times.length * share) - 1].toFixed(0)} ms`;
  return {
    'Writes a second': Math.round(writes.length / SECONDS),
    'Renames among them': Math.round(writes.filter(({ renames }) => renames).length / SECONDS),
    Median: at(0.5),
    p99: at(0.99),
    Slowest: at(1),
    Deadlocks: (await deadlocks(database)) - deadlocksBefore,
    'Failed writes': writes.filter(({ failed }) => failed).length,
  };
}

async function runWriters(embed, { Film, Actor }, seconds) {
  const anyOf = (count) => 1 + Math.floor(Math.random() * count);
  const rename = () => embed.update(Actor, { id: 1, name: `Actor a${anyOf(1e9)}` });
  const anyCast = () => {
    const first = anyOf(ACTORS);
    return Array.from({ length: CAST }, (_, place) => 1 + ((first + place) % ACTORS));
  };
  const retitled = () => ({ id: anyOf(FILMS), name: `Film f${anyOf(1e9)}` });
  const byDocument = () =>
    embed.update(Film, { ...retitled(), actors: anyCast().map((id) => ({ id })) }, ['actors']);
  // It reaches the film and then the actor, which a rename does the other way round.
  const byStatements = () =>
    Film.sequelize.transaction(async (transaction) => {
      const { id, name } = retitled();
      const roles = anyCast().map((actor) => `(${id}, ${actor})`);
      await Film.update({ name }, { where: { id }, transaction });
      await Film.sequelize.query(
        `DELETE FROM roles WHERE film_id = ${id}; INSERT INTO roles VALUES ${roles}`,
        { transaction },
      );
    });
  const edit = () => (anyOf(2) === 1 ? byDocument() : byStatements());
  const end = performance.now() + seconds * 1000;
  const writes = [];
  const keepWriting = async (renames) => {
    while (performance.now() < end) {
      const start = performance.now();
      const failed = await (renames ? rename() : edit()).then(() => false, isConflict);
      writes.push({ renames, failed, time: performance.now() - start });
    }
  };
  await Promise.all(Array.from({ length: WRITERS }, (_, writer) => keepWriting(writer < RENAMERS)));
  return writes;
}

function isConflict(error) {
  if (error.status !== 409 && error.parent?.code !== '40P01') throw error;
  return true;
}

/** The server's count includes those that the writer got over by a retry. A connection reports its own as it ends. */
async function deadlocks(database) {
  await database.query('SELECT pg_sleep(1)');
  const { rows } = await database.query(
    'SELECT deadlocks::int FROM pg_stat_database WHERE datname = current_database()',
  );
  return rows[0].deadlocks;
}

function defineCinema(live) {
  const table = (tableName) => Table({ tableName, timestamps: false });
  const text = () => [Column({ type: DataType.TEXT })];
  const Actor = decorate(class Actor extends Model {}, [table('actors')], { name: text() });
  const Role = decorate(class Role extends Model {}, [table('roles')], {});
  const Film = decorate(
    class Film extends Model {},
    [...(live ? [Searchable({ fields: { name: 'A', 'actors.name': 'B' }, live })] : []), table('films')],
    {
      name: text(),
      actors: [
        BelongsToMany(
          () => Actor,
          () => Role,
          'film_id',
          'actor_id',
        ),
      ],
    },
  );
  return { Film, Actor, Role };
}
