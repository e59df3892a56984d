import request from 'supertest';
import { createShop } from '../../apps/shop/src/create-shop.js';
import { createScratchDatabase, runOnce } from '../support/database.js';

/** The seeded shop, listening on loopback, for the enclosing file or `describe`. */
export function useShop(options?) {
  let database, app;
  const shop = {
    origin: '',
    /** An HTTP client that claims this role, or none. */
    as: (role?) => request.agent(shop.origin).set(role ? { 'X-Demo-Role': role } : {}),
    /** Stored rows, by plain SQL. */
    rows: (text, values?) => runOnce(database.url, text, values),
    async restart() {
      await app?.close();
      app = await createShop({ url: database.url, logger: false, ...options?.() });
      await app.listen(0, '127.0.0.1');
      shop.origin = await app.getUrl();
    },
  };
  beforeAll(async () => {
    database = await createScratchDatabase();
    await shop.restart();
  });
  afterAll(async () => {
    await app?.close();
    await database?.drop();
  });
  return shop;
}
