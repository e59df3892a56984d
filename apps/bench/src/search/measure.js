import assert from 'node:assert/strict';
import { startNest } from '../contenders/shared/nest-app.js';
import { summarize } from '../harness/rounds.js';
import { EmbedService, ResourcesModule, SearchService, ViewService } from '../library.js';
import { brandsFor, defineProducts, fill, insertProducts, SCHEMA } from './products.js';

const PAGE = 20;
const BULK = 10_000;

// Both forms are searched alike, and to build and refresh a second index of a million rows would double the run.
const LARGEST_MATERIALIZED = 100_000;

/** The times at one size, by table, by row and by the form of the index. */
export async function measureSize(database, size) {
  await database.query(`${SCHEMA}; ${fill(size)}`);
  await database.query('VACUUM ANALYZE');
  const forms = {
    'No index': undefined,
    ...(size <= LARGEST_MATERIALIZED && { Materialized: {} }),
    Live: { live: true },
  };
  const times = {};
  for (const [form, index] of Object.entries(forms)) {
    console.error(`${size} rows: ${form}`);
    const entities = defineProducts(index);
    const { app } = await startNest(database.url, entities, {
      imports: [ResourcesModule.forRoot({ entities: [entities.Product], views: { sync: false } })],
    });
    try {
      times[form] = await measureForm({ app, database, size, index, ...entities });
    } finally {
      await app.close();
    }
  }
  return times;
}

async function measureForm(setting) {
  const { app, database, index, Product } = setting;
  if (!index) return { writes: await measureWrites(setting) };

  const upkeep = { Build: await timed(1, () => app.get(ViewService).sync()) };
  await database.query('VACUUM ANALYZE products_search');
  const searches = await measureSearches(setting);
  const writes = index.live ? await measureWrites(setting) : undefined;
  if (!index.live) upkeep.Refresh = await timed(1, () => app.get(SearchService).refresh(Product));
  await app.get(ViewService).drop();
  return { upkeep, searches, writes };
}

/** All hits rank alike, so each page must hold the first ids that have the word. */
async function measureSearches({ app, size, Product }) {
  const every = (step, first) =>
    Array.from({ length: PAGE }, (_, index) => first + index * step).filter((id) => id <= size);
  const cases = {
    'A word in one row': [100, 'p77', {}, [77]],
    'A word in 1% of the rows': [20, 'kind7', {}, every(100, 7)],
    'A word in every row': [5, 'product', {}, every(1, 1)],
    'The same, with a filter that leaves 10%': [5, 'product', { filter: { stock: 3 } }, every(10, 3)],
  };
  const times = {};
  for (const [name, [rounds, text, query, ids]] of Object.entries(cases)) {
    const search = () => app.get(SearchService).search(Product, text, { ...query, limit: PAGE });
    assert.deepEqual(
      (await search()).map(({ id }) => id),
      ids,
      name,
    );
    times[name] = await timed(rounds, search);
  }
  return times;
}

async function measureWrites({ app, database, size, index, Product, Review }) {
  const embed = app.get(EmbedService);
  const mark = index ? 'live' : 'bare';
  const idOf = (round) => size - (round % Math.floor(size / 2));
  const cases = {
    'Rename a product': (round) =>
      embed.update(Product, { id: idOf(round), name: `Product ${mark}n${round}` }),
    'Add a review': (round) => embed.insert(Review, { text: `${mark}r${round}`, product_id: idOf(round) }),
    'Change a column that is not searched': (round) =>
      embed.update(Product, { id: idOf(round), stock: round + (index ? 1000 : 10) }),
    'Rename a brand of 100 products, in SQL': (round) =>
      database.query(`UPDATE brands SET name = '${mark}b${round}' WHERE id = 1`),
  };
  const times = {};
  for (const [name, write] of Object.entries(cases)) {
    await timed(30, (round) => write(round + 100));
    times[name] = await timed(100, write);
  }

  const loads = [];
  for (let round = 0; round < 3; round++) {
    await database.query(`DELETE FROM products WHERE id > ${size}`);
    loads.push(
      (await timed(1, () => database.query(insertProducts(size + 1, size + BULK, brandsFor(size))))).median,
    );
  }
  times['Load 10,000 products, in SQL'] = summarize(loads);

  if (index) {
    const count = async (text) =>
      (await app.get(SearchService).search(Product, text, { limit: 1000 })).length;
    assert.deepEqual(await Promise.all(['liven99', 'liver99', `p${size + BULK}`].map(count)), [1, 1, 1]);
    assert.ok((await count('liveb99')) >= Math.min(size, 100));
  }
  await database.query(`DELETE FROM products WHERE id > ${size}`);
  return times;
}

async function timed(rounds, work) {
  const samples = [];
  for (let round = 0; round < rounds; round++) {
    const start = performance.now();
    await work(round);
    samples.push(performance.now() - start);
  }
  return summarize(samples);
}
